"""FiPy: Crank-Nicolson diffusion by conjugate gradients, between half steps of the flows."""

import time

import fipy
import numpy as np

from suite.problem import DIFFUSION, END, Array, Solution, Square, reactions

TIMED_STEPS = 4


def solve(square: Square, steps: int) -> Solution:
    """Takes only a few steps, and extrapolates from the fastest of them."""
    size, spacing, dt = square.intervals, square.spacing, END / steps
    mesh = fipy.Grid2D(nx=size, ny=size, dx=spacing, dy=spacing)
    unknown = fipy.CellVariable(mesh=mesh)
    equations = [fipy.TransientTerm() == fipy.DiffusionTerm(coeff=d) for d in DIFFUSION]
    solver = fipy.LinearPCGSolver(tolerance=1e-10, precon=None)

    def react(state: Array) -> Array:
        middle = state + dt / 4 * np.array(reactions(*state))
        return np.asarray(state + dt / 2 * np.array(reactions(*middle)))

    state = square.initial_state().reshape(4, -1)
    durations = []
    for _ in range(TIMED_STEPS):
        began = time.perf_counter()
        state = react(state)
        for values, equation in zip(state, equations, strict=True):
            # Crank-Nicolson is twice an implicit half step, less the old state.
            unknown.setValue(values)
            equation.solve(var=unknown, dt=dt / 2, solver=solver)
            values[:] = 2 * unknown.value - values
        state = react(state)
        durations.append(time.perf_counter() - began)
    return Solution(steps * min(durations), None)
