"""Large inputs: time and memory should grow no faster than the input does."""

from collections.abc import Iterator
from pathlib import Path

from suite import program
from suite.measures import Bench, Row, at_most, fastest
from suite.paths import CASES

GROWTH = 5
IN_PROPORTION = at_most(1.25 * GROWTH)


def _age_structured_case(groups: int) -> str:
    """SEIR in which each age group meets its own members, the next group's, and everybody."""
    ages = range(groups)
    names = ", ".join(f'"{name}{age}"' for age in ages for name in "SEIR")
    lines = ["[model]", f"compartments = [{names}]"]
    lines += ["[grid]", "x = [0, 128]", "y = [0, 128]", "intervals = 128"]
    lines += ["[parameters]", f'infectious = "{" + ".join(f"I{age}" for age in ages)}"']
    lines.append("[flows]")
    for age in ages:
        older = (age + 1) % groups
        contacts = f"0.3 * infectious + {groups} * (0.4 * I{age} + 0.2 * I{older})"
        lines += [
            f'infection{age} = "S{age} -> E{age}: S{age} * ({contacts}) / N"',
            f'onset{age} = "E{age} -> I{age}: 0.25 * E{age}"',
            f'recovery{age} = "I{age} -> R{age}: {0.25 - 0.1 * age / groups} * I{age}"',
        ]
    lines += [
        "[diffusion]",
        *(f"{name}{age} = {2 - age / groups}" for age in ages for name in "SEIR"),
    ]
    lines += ["[initial]", *(f"S{age} = {100 / groups}" for age in ages)]
    lines.append('I0 = "exp(-((x - 40)^2 + (y - 50)^2) / 50)"')
    return "\n".join(lines)


def _compare(work: str, large: program.Outcome, small: program.Outcome) -> Iterator[Row]:
    yield Row(f"{work}, time", large.process_seconds, small.process_seconds, "s", IN_PROPORTION)
    yield Row(f"{work}, memory", large.peak_megabytes, small.peak_megabytes, "MB", IN_PROPORTION)


def compartments(bench: Bench) -> Iterator[Row]:
    def run(groups: int) -> program.Outcome:
        case = bench.scratch / "ages.toml"
        case.write_text(_age_structured_case(groups))
        settings = {**program.until(30), **program.split(0.25)}
        return fastest(lambda: program.launch(bench.scratch, settings, case))

    yield from _compare(
        "Age-structured SEIR at 128²: 200 compartments / 40", run(50), run(50 // GROWTH)
    )


def _write_schedule(path: Path, rows: int) -> None:
    lines = (f"{120 * row / rows:.6f},{0.9 - 0.4 * row / rows:.8f}\n" for row in range(rows))
    path.write_text("time,beta\n" + "".join(lines))


def table(bench: Bench) -> Iterator[Row]:
    def run(rows: int) -> program.Outcome:
        path = bench.scratch / "beta.csv"
        _write_schedule(path, rows)
        settings = {"parameters.beta.table": str(path)}
        return fastest(lambda: program.launch(bench.scratch, settings, CASES / "schedule.toml"))

    rows = 1_000_000
    work = f"A run with a schedule from a table: {rows:,} rows / {rows // GROWTH:,}"
    yield from _compare(work, run(rows), run(rows // GROWTH))
