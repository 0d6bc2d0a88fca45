#!/usr/bin/env python3
"""Draws the errors of `epifront converge` against the step, with reference slopes.

examples:
  scripts/convergence.py cases/validation/rk4-growth.toml --methods euler heun rk3 rk4
  scripts/convergence.py cases/validation/fisher-wave.toml --vary space
  scripts/convergence.py euler.json rk4.json
"""

from pathlib import Path
from typing import Any

from figures import ask, main, parser_for, plot, read_report, settings

parser = parser_for(__doc__, runs_case=True)
parser.add_argument("files", nargs="+", type=Path, help="a case, or saved .json reports")
parser.add_argument("--methods", nargs="+", default=[], help="by default, the case's own")
parser.add_argument("--vary", choices=["dt", "space"], default="dt", help="the step to halve")
parser.add_argument("--levels", type=int, default=5, help="the number of runs; 5 by default")
given = parser.parse_args()


def reports_of(path: Path) -> list[Any]:
    if path.suffix == ".json":
        return [read_report(path, "levels", "converge")]
    command = ["converge", path, "--vary", given.vary, "--levels", given.levels]
    choices = [[f"solver.method={method}"] for method in given.methods] or [[]]
    return [ask(*command, *settings(*given.set, *choice)) for choice in choices]


def draw() -> object:
    return plot.convergence([report for path in given.files for report in reports_of(path)])


main(draw, given, f"{given.files[0].stem}-convergence.png")
