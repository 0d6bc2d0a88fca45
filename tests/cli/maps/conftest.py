"""Runs a case on generated maps."""

import h5py
import numpy as np
import pytest
from map_files import CASE


def arguments(settings):
    return ["case.toml", *(word for setting in settings for word in ("--set", setting))]


class Result:
    """Arrays are north-up, as the rasters are written."""

    def __init__(self, summary):
        self.summary, self.warnings = summary, "\n".join(summary["warnings"])
        with h5py.File("case.h5") as file:
            self.x, self.y = file["x"][()], file["y"][()][::-1]
            self.area = file["weight"][()][::-1]
            self.density = {name: file[name][()][:, ::-1] for name in "SI"}
        self.people = {name: density * self.area for name, density in self.density.items()}


@pytest.fixture
def run(epifront):
    epifront.write("case.toml", CASE)
    return lambda *settings: Result(epifront.json("run", *arguments(settings)))


@pytest.fixture
def refusal(epifront):
    epifront.write("case.toml", CASE)
    return lambda *settings: epifront.refusal("run", *arguments(settings))


@pytest.fixture
def people():
    """Land with a lake and an empty cell, and an island in the east."""
    counts = np.random.default_rng(1).integers(1, 1000, (11, 14)).astype(float)
    counts[4:6, 3:6] = counts[:, 10] = counts[:3, 11:] = np.nan
    counts[8, 2] = 0
    return counts
