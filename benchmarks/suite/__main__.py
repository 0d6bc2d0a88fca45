"""Measures epifront against its peers and its targets, and prints the tables."""

import argparse
import ctypes
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from suite import plot, report
from suite.measures import Bench, Row, Skipped
from suite.paths import BUILD, PAGE
from suite.rows import line, resources, scaling, solves, steps, sweeps

ROWS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "peers-512": solves.against_compiled_peers,
    "peers-256": solves.against_python_peers,
    "adaptive": solves.adaptive_against_fixed,
    "step": steps.against_one_pass,
    "varying": steps.varying_diffusion,
    "threads": steps.threads,
    "growth": steps.growth,
    "line": line.against_lapack,
    "memory": resources.memory,
    "output": resources.output,
    "italy": steps.italy,
    "sweep": sweeps.against_solve_ivp,
    "ranks": sweeps.ranks,
    "compartments": scaling.compartments,
    "table": scaling.table,
    "precision": solves.work_precision,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh", description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--only",
        nargs="+",
        choices=ROWS,
        default=list(ROWS),
        metavar="NAME",
        help=f"measure only these: {', '.join(ROWS)}",
    )
    choice.add_argument(
        "--update-docs",
        action="store_true",
        help="put the tables and the plot in docs/performance.md",
    )
    parser.add_argument("--raster", type=Path, help="Italy's population at 1 km, for the row italy")
    arguments = parser.parse_args()
    if arguments.raster and not arguments.raster.is_file():
        parser.error(f"there is no file {arguments.raster}")
    return arguments


def keep_freed_memory() -> None:
    """Spares the Python peers a page fault for every page of every temporary array."""
    trim_threshold, mmap_threshold = -1, -3
    libc = ctypes.CDLL(None)
    libc.mallopt(trim_threshold, 1 << 30)
    libc.mallopt(mmap_threshold, 32 << 20)


def fast_folder() -> Path:
    memory = Path("/dev/shm")
    return memory if memory.is_dir() and shutil.disk_usage(memory).free > 4e9 else BUILD


def measure(bench: Bench, names: list[str]) -> tuple[list[list[str]], bool]:
    """The table's lines, and whether every row ran. One row's failure does not lose the others."""
    lines, complete = [], True
    for name in names:
        began = time.perf_counter()
        try:
            found = [report.row_cells(name, row) for row in ROWS[name](bench)]
        except Skipped as reason:
            found = [report.note_cells(name, f"Skipped: {reason}")]
        except (RuntimeError, OSError, KeyError) as error:
            found = [report.note_cells(name, f"Failed: {' '.join(str(error).split())}")]
            complete = False
        lines += found
        brief = "; ".join(f"{cells[3]} ({cells[4]})" if cells[3] else cells[1] for cells in found)
        print(
            f"{name}, after {time.perf_counter() - began:.0f} s: {brief or 'done'}", file=sys.stderr
        )
    return lines, complete


def main() -> int:
    arguments = parse_arguments()
    keep_freed_memory()
    with (
        tempfile.TemporaryDirectory(dir=fast_folder()) as scratch,
        tempfile.TemporaryDirectory(dir=BUILD) as disk,
    ):
        bench = Bench(Path(scratch), Path(disk), arguments.raster)
        lines, complete = measure(bench, arguments.only)

    parts = [report.setting(), report.ratio_table(lines)]
    picture = BUILD / "work-precision.png"
    if bench.solves:
        parts.append(report.solve_table(bench.solves))
        plot.draw(bench.solves + bench.curves, picture)
        print(f"The plot is in {picture}", file=sys.stderr)
    print("\n\n".join(parts))
    if not complete:
        print("error: a row failed, so nothing is written to docs/", file=sys.stderr)
        return 1
    if arguments.update_docs:
        shutil.copy(picture, PAGE.parent)
        report.rewrite(PAGE, "\n\n".join([*parts, f"![Time against error]({picture.name})"]))
    return 0


if __name__ == "__main__":
    sys.exit(main())
