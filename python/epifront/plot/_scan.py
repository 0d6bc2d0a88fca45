"""The bifurcation diagram of a scan."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from epifront._errors import InputError
from epifront.plot._style import BLUE, GREEN, GREY, RED, label_amounts, new_figure, panels, style

Report = Mapping[str, Any]


def bifurcation(report: Report, title: str = "") -> Figure:
    """R0 and the equilibria against a parameter, from what `analyze` returns for a scan."""
    if not report.get("scan"):
        raise InputError("expected an analysis with a scan")
    parameter, points = report["scan"]["parameter"], report["scan"]["points"]
    values = np.array([point["value"] for point in points])
    with style():
        figure = new_figure(title, 6, width=7.5)
        top, bottom = panels(figure, 2, 1, sharex=True, height_ratios=[1, 2])
        _draw_r0(top, values, points)
        _draw_equilibria(bottom, values, points, report["infected"])
        bottom.set_xlabel(parameter)
        threshold = report["threshold"].get(parameter)
        if threshold is not None and values.min() <= threshold <= values.max():
            for ax in (top, bottom):
                ax.axvline(threshold, color=GREY, linewidth=0.8, linestyle=":")
            top.set_title(f"R0 = 1 at {parameter} = {threshold:.5g}")
        figure.align_ylabels()
        return figure


def _draw_r0(ax: Axes, values: Any, points: Sequence[Report]) -> None:
    local, spatial = (
        np.array([point[key] for point in points], dtype=float) for key in ("r0", "spatial_r0")
    )
    ax.plot(values, local, color="black", label="largest local R0")
    if np.isfinite(spatial).any():
        ax.plot(values, spatial, color=GREEN, label="spatial R0")
        ax.legend()
    ax.axhline(1, color=GREY, linewidth=0.8, linestyle=":")
    ax.set_ylabel("R0")


def _draw_equilibria(ax: Axes, values: Any, points: Sequence[Report], infected: list[str]) -> None:
    def draw_branch(states: Sequence[Report | None], colour: str) -> None:
        heights = np.array(
            [
                sum(state["state"][name] for name in infected) if state else np.nan
                for state in states
            ]
        )
        stable = np.array([bool(state and state["stable"]) for state in states])
        # The dashes reach one point further, so that the line has no gap where it turns stable.
        dashed = np.convolve(~stable & np.isfinite(heights), np.ones(3))[1:-1] > 0
        ax.plot(values, np.where(stable, heights, np.nan), color=colour)
        ax.plot(values, np.where(dashed, heights, np.nan), color=colour, linestyle="--")

    draw_branch([point["disease_free"] for point in points], BLUE)
    branches = max(len(point["endemic"]) for point in points)
    for rank in range(branches):
        draw_branch([dict(enumerate(point["endemic"])).get(rank) for point in points], RED)
    keys = {
        "endemic" if branches else "no endemic state": Line2D([], [], color=RED),
        "disease-free": Line2D([], [], color=BLUE),
        "unstable": Line2D([], [], color=GREY, linestyle="--"),
    }
    ax.legend(keys.values(), keys)
    label_amounts(ax.yaxis, f"{' + '.join(infected)} at equilibrium")
