#!/usr/bin/env python3
"""Runs a case by several methods, and draws their curves and their errors against their cost.

examples:
  scripts/compare_methods.py cases/validation/euler-covid.toml
  scripts/compare_methods.py cases/sir.toml --methods euler ab2 bdf2 --set solver.dt=1
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from figures import Failed, ask, epifront, main, parser_for, plot, settings

parser = parser_for(__doc__, runs_case=True)
parser.add_argument("case", type=Path, help="a case with a step, solver.dt")
parser.add_argument("--methods", nargs="+", default=["euler", "heun", "rk4"], help="%(default)s")
parser.add_argument("--name", help="the total to draw")
parser.add_argument("--levels", type=int, default=6, help="runs of each method; 6 by default")
given = parser.parse_args()


def timed_convergence(choice: str) -> Any:
    """Short times are noisy, so a quick study is repeated, and each level keeps its best."""
    command = ["converge", given.case, "--levels", given.levels, *settings(*given.set, choice)]
    report = ask(*command)
    is_quick = sum(level["seconds"] for level in report["levels"]) < 0.5
    for _ in range(4 if is_quick and not report["warnings"] else 0):
        for level, again in zip(report["levels"], ask(*command)["levels"], strict=True):
            level["seconds"] = min(level["seconds"], again["seconds"])
    return report


def draw() -> object:
    with TemporaryDirectory() as folder:

        def run(label: str, solver: str) -> Path:
            output = Path(folder, f"{label}.h5")
            ask("run", given.case, "-o", output, *settings(*given.set, solver))
            return output

        runs, reports = {}, []
        for method in given.methods:
            choice = f"solver.method={method}"
            try:
                reports.append(timed_convergence(choice))
                runs[reports[-1]["method"]] = epifront.open(run(method, choice))
            except Failed:
                print(f"warning: {method} failed, so it has no curve", file=sys.stderr)
        reference = epifront.open(run("reference", "solver={ tolerance = 1e-6 }"))
        return plot.comparison(runs, reports, reference, given.name)


main(draw, given, f"{given.case.stem}-methods.png")
