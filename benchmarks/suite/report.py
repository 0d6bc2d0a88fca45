"""The tables, in Markdown, and the page that holds them."""

import datetime
import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from suite import program
from suite.measures import Row, Sample
from suite.problem import THREADS

BEGIN, END = "<!-- results: begin -->", "<!-- results: end -->"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def _table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    cells = [header, ["---"] * len(header), *lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def row_cells(name: str, row: Row) -> list[str]:
    figures = f"{_figure(row.first)} / {_figure(row.second)} {row.unit}"
    verdict = "met" if row.target.met_by(row.ratio) else "**missed**"
    return [f"`{name}`", row.work, figures, _figure(row.ratio), f"{row.target}, {verdict}"]


def note_cells(name: str, note: str) -> list[str]:
    return [f"`{name}`", note, "", "", ""]


def ratio_table(lines: Iterable[Sequence[str]]) -> str:
    return _table(["Name", "Work", "Measured", "Ratio", "Target"], lines)


def solve_table(samples: Iterable[Sample]) -> str:
    lines = [
        [
            f"{sample.intervals}²",
            sample.solver,
            sample.settings,
            _figure(sample.seconds),
            "time extrapolated" if sample.error is None else f"{sample.error:.1e}",
        ]
        for sample in sorted(samples, key=lambda sample: (-sample.intervals, sample.seconds))
    ]
    return _table(["Grid", "Solver", "Settings", "Seconds", "Error"], lines)


def setting() -> str:
    """The date, the hardware and the versions."""
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    peers = ("SciPy", "NumPy", "py-pde", "FiPy", "Devito")
    return (
        f"Measured on {datetime.date.today()} with {THREADS} threads on "
        f"{model[1] if model else platform.machine()} ({os.cpu_count()} cores, {memory:.0f} GiB), "
        f"{platform.freedesktop_os_release()['PRETTY_NAME']}.\n"
        f"{program.version()}; {', '.join(f'{name} {metadata.version(name)}' for name in peers)}."
    )


def rewrite(page: Path, results: str) -> None:
    """Replaces what stands between the page's markers."""
    before, rest = page.read_text().split(BEGIN)
    _, after = rest.split(END)
    page.write_text(f"{before}{BEGIN}\n{results}\n{END}{after}")
