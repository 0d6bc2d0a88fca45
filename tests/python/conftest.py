"""The package comes from PYTHONPATH or an installation, and the program from EPIFRONT."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("EPIFRONT", ROOT / "build" / "epifront")).resolve()


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPIFRONT", str(PROGRAM))


@pytest.fixture(autouse=True)
def heed_ctrl_c():
    """A job that a script starts in the background inherits an ignored SIGINT."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="session")
def cases():
    return ROOT / "cases"


@pytest.fixture
def command():
    """Runs the program, and gives its JSON report or its error message."""

    def call(*arguments):
        words = [PROGRAM, *map(str, arguments), "--json"]
        finished = subprocess.run(words, capture_output=True, encoding="utf-8")
        return finished.stderr if finished.returncode else json.loads(finished.stdout)

    return call


@pytest.fixture
def sir():
    return {
        "model": {"compartments": ["S", "I", "R"], "infected": ["I"]},
        "flows": {"infection": "S -> I: beta * S * I / N", "recovery": "I -> R: gamma * I"},
        "parameters": {"beta": 0.5, "gamma": 0.25},
        "initial": {"S": 999_999, "I": 1},
        "time": {"end": 200},
        "output": {"every": 1},
    }


@pytest.fixture
def plane(sir):
    """It has 13 nodes in x and 7 in y, so that swapped axes show."""
    return sir | {
        "grid": {"x": [2, 14], "y": [-3, 0], "intervals": [12, 6]},
        "diffusion": {"I": 0.1},
        "initial": {"S": "100 + x + 10 * y", "I": {"at": [3, -1], "amount": 1}},
        "time": {"end": 20},
        "output": {"every": 1, "snapshots_every": 5},
    }


@pytest.fixture
def italy(cases):
    """A case and its overrides, for a small map with dates and regions."""
    return cases / "italy" / "italy.toml", {"grid.coarsen": 8, "time.end": 60}
