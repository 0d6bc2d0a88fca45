#!/usr/bin/env python3
"""Draws the regions of absolute stability of any methods from `epifront methods`.

examples:
  scripts/stability_regions.py euler heun rk3 rk4
  scripts/stability_regions.py ab2 ab3 abm3 --region -2.5 0.5 -1.5 1.5
  scripts/stability_regions.py imex-theta --theta 0.51 0.6 0.75 1 --plane imex
"""

from typing import Any

from figures import ask, main, parser_for, plot

TITLES = {
    "flows": "Regions of absolute stability",
    "diffusion": "Regions of absolute stability for diffusion",
    "imex": "Rates of the flows that are stable with any diffusion",
}

parser = parser_for(__doc__)
parser.add_argument("methods", nargs="*", default=["euler", "heun", "rk3", "rk4"])
parser.add_argument("--theta", nargs="+", type=float, default=[], help="values for imex-theta")
parser.add_argument("--plane", choices=TITLES, default="flows", help="the rate that varies")
parser.add_argument("--region", nargs=4, type=float, metavar=("LEFT", "RIGHT", "BOTTOM", "TOP"))
given = parser.parse_args()


def draw() -> object:
    region = given.region or ([-2.5, 0.5, -1.5, 1.5] if given.plane == "imex" else [-5, 3, -4, 4])
    reports: dict[str, Any] = {}
    for method in given.methods:
        command = ["methods", method, "--plane", given.plane, "--region", *region]
        if method == "imex-theta" and given.theta:
            reports |= {f"θ = {theta:g}": ask(*command, "--theta", theta) for theta in given.theta}
        else:
            reports[method] = ask(*command)
    return plot.stability(reports, TITLES[given.plane])


main(draw, given, "stability.png")
