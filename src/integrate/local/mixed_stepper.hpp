#pragma once

#include <memory>

#include "integrate/stepper.hpp"

namespace epifront {

/// `auto` for a well-mixed population.
std::unique_ptr<Stepper> make_mixed_stepper(const StepperSetup& setup);

}  // namespace epifront
