#!/usr/bin/env python3
"""Draws the result of a run, a fit, a sweep or an analysis.

examples:
  scripts/plot.py seir.h5
  scripts/plot.py italy.h5 --kind maps --names E I --times 30 60 90
  scripts/plot.py italy.h5 -o italy.gif
"""

from pathlib import Path

from figures import main, parser_for, plot

parser = parser_for(__doc__)
parser.add_argument("result", type=Path, help="a result file")
parser.add_argument(
    "--kind", nargs="+", default=[], choices=plot.KINDS, metavar="KIND", help="%(choices)s"
)
parser.add_argument("--names", nargs="+", default=[], help="compartments, variables or flows")
parser.add_argument("--times", nargs="+", default=[], type=float, help="of profiles and maps")
parser.add_argument("--scale", choices=["linear", "log"], help="by default, log on uneven maps")
parser.add_argument("--level", type=float, help="the share of the people that counts as arrival")
given = parser.parse_args()


def draw() -> object:
    log = None if given.scale is None else given.scale == "log"
    if given.output and given.output.suffix.lower() in (".gif", ".mp4"):
        return plot.animation(given.result, *given.names[:1], log=log)
    return plot.figure(
        given.result, given.kind, names=given.names, times=given.times, log=log, level=given.level
    )


main(draw, given, f"{given.result.stem}.png")
