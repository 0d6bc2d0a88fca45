"""SciPy's RK23, which of its methods takes the longest stable step for each evaluation."""

import time

import numpy as np
from scipy.integrate import solve_ivp

from suite.problem import DIFFUSION, END, INFECTED, Array, Solution, Square, reactions


def solve(square: Square, steps: int) -> Solution:
    start = square.initial_state()
    size = start.shape[1]
    # Each compartment is finished before the next, and in place, so that it stays in the cache.
    neighbours = np.empty((size, size))
    across = np.empty((size, size))

    def slopes(_time: float, flat: Array) -> Array:
        state = flat.reshape(start.shape)
        result = np.empty_like(state)
        for u, flows, slope, d in zip(state, reactions(*state), result, DIFFUSION, strict=True):
            np.add(u[:-2], u[2:], out=neighbours[1:-1])
            neighbours[0], neighbours[-1] = 2 * u[1], 2 * u[-2]
            np.add(u.ravel()[:-2], u.ravel()[2:], out=across.ravel()[1:-1])
            across[:, 0], across[:, -1] = 2 * u[:, 1], 2 * u[:, -2]
            np.multiply(u, -4, out=slope)
            slope += neighbours
            slope += across
            slope *= d / square.spacing**2
            slope += flows
        return result.ravel()

    # Held just inside the stability limit, the controller rejects no step.
    dt = END / steps
    began = time.perf_counter()
    result = solve_ivp(
        slopes, (0, END), start.ravel(), "RK23", [END], first_step=dt, max_step=dt, rtol=1e-2
    )
    return Solution(time.perf_counter() - began, result.y.reshape(start.shape)[INFECTED])
