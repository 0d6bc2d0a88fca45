"""The cost of one `split` step: against memory, across sizes, threads and kinds of grid."""

from collections.abc import Iterator
from functools import cache

from suite import native, program
from suite.measures import Bench, Row, Skipped, at_least, at_most, fastest
from suite.paths import CASES
from suite.problem import DIFFUSION, END, THREADS

DT = 0.25


def _variant(name: str, intervals: int) -> program.Settings:
    if name == "varying":
        shape = "(1 + 0.5 * cos(pi * x / 64) * cos(pi * y / 32))"
        return {f"diffusion.{u}": f"{d} * {shape}" for u, d in zip("SEIR", DIFFUSION, strict=True)}
    if name == "vanishing":  # The front never crosses more than a corner of so large a square.
        return {"grid.x": [0, 2 * intervals], "grid.y": [0, 2 * intervals]}
    return {}


@cache
def _step_cost(
    bench: Bench, intervals: int, variant: str = "plain", threads: int = THREADS
) -> float:
    """Nanoseconds for each node and step, from the difference between a long and a short run."""
    nodes = (intervals + 1) ** 2
    steps = max(24, round(2e8 / nodes))

    def seconds(count: int) -> float:
        settings = {
            "grid.intervals": intervals,
            **program.until(count * DT),
            **program.split(DT),
            **_variant(variant, intervals),
        }
        return fastest(lambda: program.launch(bench.scratch, settings, threads=threads)).seconds

    long, short = seconds(2 + steps), seconds(2)
    if long < 1.2 * short:
        raise RuntimeError(
            f"at {intervals}² the steps' time is lost in noise; is the machine busy?"
        )
    return (long - short) / steps / nodes * 1e9


def against_one_pass(bench: Bench) -> Iterator[Row]:
    nodes = 2049**2
    one_pass = native.one_pass_seconds(4 * nodes) / nodes * 1e9
    work = "2048², for each node: a `split` step / an in-place pass over the state"
    yield Row(work, _step_cost(bench, 2048), one_pass, "ns", at_most(6))


def varying_diffusion(bench: Bench) -> Iterator[Row]:
    varying, constant = _step_cost(bench, 2048, "varying"), _step_cost(bench, 2048)
    work = "2048², for each node and step: D varying in space / constant"
    yield Row(work, varying, constant, "ns", at_most(1.5))


def threads(bench: Bench) -> Iterator[Row]:
    one, two = _step_cost(bench, 1024, threads=1), _step_cost(bench, 1024)
    yield Row("1024², for each node and step: one thread / two", one, two, "ns", at_least(1.7))

    def whole_run(intervals: int, count: int) -> float:
        # Enough steps to outweigh opening the result.
        settings = {"grid.intervals": intervals, **program.until(END), **program.split(0.02)}
        return fastest(lambda: program.launch(bench.scratch, settings, threads=count), 1).seconds

    # Where two threads run the same code as one, 0.97 allows for the noise.
    rows = [
        Row(
            f"The worst small grid, {n}²: one thread / two",
            whole_run(n, 1),
            whole_run(n, 2),
            "s",
            at_least(0.97),
        )
        for n in (16, 32, 64, 128)
    ]
    yield min(rows, key=lambda row: row.ratio)


def growth(bench: Bench) -> Iterator[Row]:
    for variant, label in (("plain", "For"), ("vanishing", "With mostly vanishing numbers, for")):
        cost, intervals = max((_step_cost(bench, n, variant), n) for n in (1024, 2048, 4096))
        work = f"{label} each node and step: the dearest grid up to 4096² ({intervals}²) / 512²"
        yield Row(work, cost, _step_cost(bench, 512, variant), "ns", at_most(1.5))


def italy(bench: Bench) -> Iterator[Row]:
    if bench.raster is None:
        raise Skipped("it needs --raster with a map of Italy's population at 1 km")
    raster = str(bench.raster.resolve())
    common = {**program.until(180), **program.split(0.5)}
    files = {"grid.raster": raster, "parameters.population.raster": raster}
    country = program.launch(bench.scratch, {**common, **files}, CASES / "italy.toml")
    width, height = len(country.read("x")), len(country.read("y"))
    box = {
        "grid.x": [0, width - 1],
        "grid.y": [0, height - 1],
        "grid.intervals": [width - 1, height - 1],
    }
    rectangle = program.launch(bench.scratch, {**common, **box})
    first, second = (
        run.seconds / run.summary["steps"] / (width * height) * 1e9 for run in (country, rectangle)
    )
    work = f"180 days, for each node and step: Italy at 1 km / a rectangle of {width} × {height}"
    yield Row(work, first, second, "ns", at_most(2))
