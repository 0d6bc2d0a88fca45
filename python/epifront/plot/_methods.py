"""Figures about numerical methods, drawn from the JSON reports of the command line."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from epifront._errors import InputError
from epifront.plot._style import (
    GREY,
    PALE,
    label_amounts,
    label_time,
    new_figure,
    on_time_axis,
    pen,
    style,
)
from epifront.plot._view import View

Report = Mapping[str, Any]
_MARKERS = "os^Dv<>p"


def convergence(reports: Report | Sequence[Report], title: str = "") -> Figure:
    """Errors against the step, with reference slopes, from what `converge` returns."""
    reports = [reports] if isinstance(reports, Mapping) else reports
    with style():
        figure = new_figure(title, 4.8, width=7.5)
        ax = figure.add_subplot()
        lines = _draw_errors(ax, reports, "step")
        _draw_slopes(ax, reports)
        steps = sorted({level["step"] for report in reports for level in _measured(report)})
        if len(steps) <= 10:
            ax.set_xticks(steps, [f"{step:.4g}" for step in steps])
            ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xlabel("time step" if reports[0]["vary"] == "dt" else "grid spacing")
        figure.legend(lines, map(_describe_order, reports), loc="outside right center")
        return figure


def comparison(
    runs: Mapping[str, xr.DataTree],
    reports: Sequence[Report],
    reference: xr.DataTree,
    name: str | None = None,
) -> Figure:
    """One total by several methods, and their errors against their cost.

    Args:
        runs: The result of each method, under its name.
        reports: What `converge` returns for each method.
        reference: An accurate run of the same case.
        name: The total to draw.
    """
    view = View(reference, [name] if name else [])
    name = view.chosen(view.series)[0]
    methods = list(dict.fromkeys([*(report["method"] for report in reports), *runs]))
    with style():
        figure = new_figure(reference.attrs.get("title", ""), 7)
        axes = figure.subplot_mosaic([["curves", "curves"], ["steps", "seconds"]])
        ax, truth = axes["curves"], view.series[name]
        ax.plot(on_time_axis(truth["time"]), truth, color=PALE, linewidth=6, label="accurate")
        for method, run in runs.items():
            total = View(run).series[name]
            label = f"{method}, step {run.attrs['largest_dt']:.3g}"
            ax.plot(on_time_axis(total["time"]), total, label=label, **pen(methods.index(method)))
        # A method that blows up must not flatten the others.
        reach = float(truth.max() - truth.min()) or 1
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, float(truth.min()) - reach), min(high, float(truth.max()) + reach))
        ax.legend()
        label_time(ax.xaxis, truth["time"])
        label_amounts(ax.yaxis, f"{name} ({view.total_unit(name)})")
        for cost, label in (("steps", "steps"), ("seconds", "computing time (s)")):
            lines = _draw_errors(axes[cost], reports, cost)
            label_amounts(axes[cost].xaxis, label)
            decades = np.ptp(np.log10(axes[cost].get_xlim()))
            axes[cost].xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,)))
            axes[cost].xaxis.set_minor_locator(NullLocator())
        axes["seconds"].set_ylabel("")
        axes["steps"].legend(lines, [report["method"] for report in reports])
        return figure


def _measured(report: Report) -> list[Report]:
    """The levels whose error has a logarithm."""
    return [level for level in report["levels"] if level["error"]]


def _draw_errors(ax: Axes, reports: Sequence[Report], against: str) -> list[Line2D]:
    if not any(map(_measured, reports)):
        raise InputError("there are no errors to draw: each level is exact, or failed")
    lines = []
    for index, report in enumerate(reports):
        points = [[level[key] for level in _measured(report)] for key in (against, "error")]
        lines += ax.loglog(*points, marker=_MARKERS[index % len(_MARKERS)], **pen(index))
    ax.margins(0.08)
    exact = all(report["exact"] for report in reports)
    ax.set_ylabel("largest error at the end" if exact else "change from the level before")
    return lines


def _order(report: Report) -> float | None:
    orders = [level["order"] for level in report["levels"] if level["order"] is not None]
    return float(np.median(orders)) if orders else None


def _describe_order(report: Report) -> str:
    order = _order(report)
    return str(report["method"]) + ("" if order is None else f": order {order:.2f}")


def _draw_slopes(ax: Axes, reports: Sequence[Report]) -> None:
    """A line for each whole order, a little below the methods that show it."""
    by_order: dict[int, list[tuple[float, float]]] = {}
    for report in reports:
        if (order := round(_order(report) or 0)) > 0:
            points = [(level["step"], level["error"]) for level in _measured(report)]
            by_order.setdefault(order, []).extend(points)
    for order, points in by_order.items():
        steps, errors = np.array(sorted(points)).T
        line = 0.5 * np.min(errors / steps**order) * steps**order
        ax.plot(steps, line, color=GREY, linewidth=0.8, linestyle="--")
        ax.annotate(
            f"slope {order}", (steps[0], line[0]), (4, -10), textcoords="offset points", color=GREY
        )


def stability(reports: Mapping[str, Report], title: str = "") -> Figure:
    """Regions of stability, from reports of `epifront methods --region`, each under its label."""
    with style():
        figure = new_figure(title, 5.9, width=7.5)
        ax = figure.add_subplot(aspect="equal", xlabel="Re λΔt", ylabel="Im λΔt")
        keys = []
        for index, report in enumerate(reports.values()):
            window = report["amplification"]
            growth = np.nan_to_num(np.array(window["values"], dtype=float), nan=1e9)
            plane, colour = (window["real"], window["imaginary"], growth), pen(index)["color"]
            edge = 1 + 1e-9  # On the edge of a region, round-off must not decide.
            ax.contourf(*plane, levels=[-1, edge], colors=[colour], alpha=0.13)
            if growth.min() < edge < growth.max():
                ax.contour(*plane, [edge], colors=[colour], linestyles=pen(index)["linestyle"])
            keys.append(Line2D([], [], **pen(index)))
        for draw_axis in (ax.axhline, ax.axvline):
            draw_axis(0, color=GREY, linewidth=0.6, zorder=0.9)
        figure.legend(keys, reports, loc="outside right center", title="stable where shaded")
        return figure
