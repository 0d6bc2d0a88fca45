#pragma once

/// Whole steps of the terms as vector programs. Each reads the inputs of Kinetics and the scalars
/// below. It stores the new fields, and leaves as views the terms' amounts in the step. Its guards
/// are negative where the step would be negative or inaccurate.

#include "expr/vector_tape.hpp"
#include "integrate/local/kinetics.hpp"

namespace epifront {

enum StepScalar : std::size_t { start_scalar, middle_scalar, step_scalar };

/// The explicit midpoint rule. `slack` is how much a term's change within the step may amount to,
/// relative to the compartments that it joins. Constant linear losses are not guarded.
Program midpoint_program(const Kinetics& kinetics, double slack);

/// The fewest midpoint steps in a unit of time that keep those losses within the slack.
double least_step_frequency(const Model& model, double slack);

/// Shampine and Reichelt's L-stable Rosenbrock formula of order 2, with its elimination written
/// out. That grows with the cube of the fields, so it is only for small models.
Program rosenbrock_program(const Kinetics& kinetics, const std::vector<Partial>& partials,
                           double slack);

}  // namespace epifront
