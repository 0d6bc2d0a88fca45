"""Second-order explicit methods with as many stages as stability needs.

With two stages this is the midpoint rule. With s stages the stability polynomial is that of the
Runge-Kutta-Chebyshev method, which is stable to about 0.65 s², so accuracy sets the step instead of
the grid. It is evaluated in Horner's form, y = u + fraction dt f(y), in which a stage moves no more
memory than one of the midpoint rule.
"""

import math

from numpy.polynomial import Chebyshev, Polynomial

from suite.problem import END, Square

MIDPOINT = [0.5, 1.0]


def midpoint_steps(square: Square) -> int:
    """The fewest steps with which the midpoint rule is stable."""
    return math.ceil(END * square.fastest_decay / 2)


def stage_fractions(square: Square, steps: int) -> list[float]:
    """The fractions of the shortest method that is stable with this many steps."""
    if steps >= midpoint_steps(square):
        return MIDPOINT
    stages = 3
    while (method := _chebyshev_method(stages))[0] < square.fastest_decay * END / steps:
        stages += 1
    return method[1]


def _chebyshev_method(stages: int) -> tuple[float, list[float]]:
    """The stability limit and the fractions of R(z) = a + b T(w0 + w1 z)."""
    chebyshev = Chebyshev.basis(stages).convert(kind=Polynomial)
    w0 = 1 + 0.05 / stages**2  # A little damping keeps |R| below 1.
    slope, curvature = float(chebyshev.deriv()(w0)), float(chebyshev.deriv(2)(w0))
    w1 = slope / curvature
    # The fractions are the ratios of R's successive Taylor coefficients.
    taylor = [
        float(chebyshev.deriv(power)(w0)) * w1**power / math.factorial(power)
        for power in range(1, stages + 1)
    ]
    ratios = [taylor[power] / taylor[power - 1] for power in range(stages - 1, 0, -1)]
    return (1 + w0) / w1, [*ratios, 1.0]
