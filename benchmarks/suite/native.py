"""Calls the C++ code in benchmarks/native."""

import ctypes

import numpy as np

from suite.paths import BUILD
from suite.problem import END, INFECTED, Solution, Square
from suite.stabilised import stage_fractions

LIBRARY = BUILD / "libnative_peers.so"

_Doubles = ctypes.POINTER(ctypes.c_double)


class _Square(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_ssize_t),
        ("row_stride", ctypes.c_ssize_t),
        ("field_stride", ctypes.c_ssize_t),
        ("spacing", ctypes.c_double),
        ("mirror", ctypes.c_ssize_t),
    )


class _Scheme(ctypes.Structure):
    _fields_ = (
        ("steps", ctypes.c_int),
        ("dt", ctypes.c_double),
        ("stages", ctypes.c_int),
        ("fractions", _Doubles),
    )


def _timed(name: str, *arguments: object) -> float:
    function = ctypes.CDLL(str(LIBRARY))[name]
    function.restype = ctypes.c_double
    seconds = float(function(*arguments))
    if seconds < 0:
        raise RuntimeError(f"{name} failed")
    return seconds


def solve(
    solver: str, square: Square, steps: int, fractions: list[float] | None = None
) -> Solution:
    """Runs `stencil` or `sundials`, by default with the fewest stages that are stable."""
    fractions = fractions or stage_fractions(square, steps)
    start = square.initial_state()
    size = start.shape[1]
    # Unpadded, the rows and fields of a grid of 2^k + 1 nodes all fall in the same cache sets.
    padded = np.zeros((4, size + 3, size // 8 * 8 + 24))
    state = padded[:, :size, :size]
    state[:] = start
    grid = _Square(
        size, padded.shape[2], padded[0].size, square.spacing, 0 if square.centred else 1
    )
    stages = len(fractions)
    scheme = _Scheme(steps, END / steps, stages, (ctypes.c_double * stages)(*fractions))
    values = padded.ctypes.data_as(_Doubles)
    seconds = _timed(f"solve_with_{solver}", ctypes.byref(grid), ctypes.byref(scheme), values)
    return Solution(seconds, state[INFECTED])


def one_pass_seconds(values: int) -> float:
    return _timed("time_one_pass", ctypes.c_size_t(values), 30)
