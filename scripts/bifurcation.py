#!/usr/bin/env python3
"""Draws R0 and the equilibria over a range of one parameter, from `epifront analyze --scan`.

examples:
  scripts/bifurcation.py cases/sirs.toml --scan beta 0 1
  scripts/bifurcation.py scan.json
"""

from pathlib import Path

from figures import ask, main, parser_for, plot, read_report, settings

parser = parser_for(__doc__, runs_case=True)
parser.add_argument("file", type=Path, help="a case, or a saved .json report")
parser.add_argument("--scan", nargs=3, metavar=("PARAM", "FROM", "TO"), help="needed with a case")
parser.add_argument("--points", type=int, default=201, help="values in the scan; 201 by default")
given = parser.parse_args()


def draw() -> object:
    if given.file.suffix == ".json":
        return plot.bifurcation(read_report(given.file, "scan", "analyze"))
    if not given.scan:
        parser.error("a case needs --scan PARAM FROM TO")
    scan = ["--scan", *given.scan, "--points", given.points, "--threshold", given.scan[0]]
    return plot.bifurcation(ask("analyze", given.file, *scan, *settings(*given.set)))


main(draw, given, f"{given.file.stem}-bifurcation.png")
