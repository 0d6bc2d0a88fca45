"""Converged solutions, and the search for the least effort that is accurate enough."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from suite import native
from suite.paths import BUILD
from suite.problem import Array, Square
from suite.stabilised import stage_fractions

ERROR = 1e-3


@cache
def converged(square: Square) -> Array:
    """I at the end, by Richardson extrapolation of the stencil, which shares no code with epifront.

    The result is kept until the stencil is next compiled.
    """
    path = BUILD / f"converged-{square.intervals}-{'cells' if square.centred else 'nodes'}.npy"
    if not path.exists() or path.stat().st_mtime < native.LIBRARY.stat().st_mtime:
        steps = 1600
        fractions = stage_fractions(square, steps)
        coarse, fine = (native.solve("stencil", square, k * steps, fractions) for k in (1, 2))
        assert coarse.infected is not None and fine.infected is not None
        np.save(path, fine.infected + (fine.infected - coarse.infected) / 3)
    return np.asarray(np.load(path))


def least_effort(error_at: Callable[[int], float], guess: int, order: float) -> int:
    """About the least effort whose error is within ERROR, if the error falls as effort^-order."""
    errors: dict[int, float] = {}
    effort = guess
    while len(errors) < 7 and effort not in errors:
        errors[effort] = error = error_at(effort)
        if 0.94 * ERROR <= error <= ERROR:
            break
        # The moves shrink, so that the search settles even if the order is not quite right.
        power = 0.85 ** (len(errors) - 1) / order
        effort = max(10, math.ceil(effort * (error / (0.97 * ERROR)) ** power))
    accurate = [tried for tried in errors if errors[tried] <= ERROR]
    if not accurate:
        raise RuntimeError(f"no setting reached an error of {ERROR:g}: {errors}")
    return min(accurate)
