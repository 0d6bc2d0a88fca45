"""py-pde: a right-hand side compiled with Numba, and RK4 at its stability limit.

Of py-pde's second-order or better steppers, RK4 goes furthest for each evaluation.
"""

import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pde

from suite.problem import DIFFUSION, END, INFECTED, LENGTH, Array, Solution, Square, reactions

_reactions = numba.njit(reactions, fastmath=True, error_model="numpy")


@numba.njit(parallel=True, fastmath=True, error_model="numpy")  # type: ignore[untyped-decorator]
def _finish_slopes(state: Array, slopes: Array) -> None:
    """Turns the Laplacians in `slopes` into the whole right-hand side."""
    for y in numba.prange(state.shape[1]):
        for x in range(state.shape[2]):
            flows = _reactions(state[0, y, x], state[1, y, x], state[2, y, x], state[3, y, x])
            for field in range(4):
                slopes[field, y, x] = DIFFUSION[field] * slopes[field, y, x] + flows[field]


class _Seir(pde.PDEBase):  # type: ignore[misc]
    def evolution_rate(self, state: Any, t: float = 0) -> Any:
        rate = state.copy()
        rate.data = self.make_evolution_rate(state, "numba")(state.data, t)
        return rate

    def make_evolution_rate(self, state: Any, backend: Any) -> Callable[[Array, float], Array]:
        laplace = state.grid.make_operator("laplace", bc={"derivative": 0}, backend=backend)

        def slopes(data: Array, _time: float) -> Array:
            result = np.empty_like(data)
            for field in range(4):
                laplace(data[field], result[field])
            _finish_slopes(data, result)
            return result

        return slopes


def solve(square: Square, steps: int) -> Solution:
    grid = pde.CartesianGrid([(0, LENGTH)] * 2, square.intervals)
    start = pde.FieldCollection([pde.ScalarField(grid, data) for data in square.initial_state()])
    dt = END / steps
    stepper = pde.RungeKuttaSolver(_Seir(), backend="numba").make_stepper(start, dt)
    stepper(start.copy(), 0, dt)  # Compiles.
    began = time.perf_counter()
    stepper(start, 0, END)
    return Solution(time.perf_counter() - began, np.array(start.data[INFECTED]))
