"""Drives epifront through its command line, as a user would."""

import json
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from suite.paths import BENCHMARK_CASE, PROGRAM
from suite.problem import THREADS, Array

Settings = Mapping[str, object]


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any]
    process_seconds: float  # From the launch to the exit.
    peak_megabytes: float
    result: Path  # The next launch replaces it.

    @property
    def seconds(self) -> float:
        """The work's own time: its steps and its output, without reading the case."""
        return float(self.summary["seconds"])

    def read(self, dataset: str, index: int | slice = slice(None)) -> Array:
        with h5py.File(self.result) as file:
            return np.asarray(file[dataset][index], dtype=np.float64)


def launch(
    folder: Path,
    settings: Settings,
    case: Path = BENCHMARK_CASE,
    *,
    command: str = "run",
    threads: int = THREADS,
    launcher: Sequence[str] = (),
) -> Outcome:
    result, memory = folder / "result.h5", folder / "memory.txt"
    result.unlink(missing_ok=True)
    # A child of this process would report this process's peak memory as its own.
    arguments = ["time", "--format=%M", f"--output={memory}", *launcher, str(PROGRAM), command]
    arguments += [str(case), "-o", str(result), "--json", "--quiet", "--threads", str(threads)]
    for key, value in settings.items():
        arguments += ["--set", f"{key}={json.dumps(value, ensure_ascii=False)}"]
    began = time.perf_counter()
    process = subprocess.run(arguments, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - began
    if process.returncode != 0:
        raise RuntimeError(f"epifront {command} ended with {process.returncode}: {process.stderr}")
    megabytes = int(memory.read_text()) * 1024 / 1e6
    return Outcome(json.loads(process.stdout), seconds, megabytes, result)


def until(end: float) -> dict[str, object]:
    """Settings that store only the first and the last state."""
    return {"time.end": end, "output.every": end, "output.snapshots_every": end}


def split(dt: float) -> dict[str, object]:
    return {"solver.method": "split", "solver.dt": dt}


def version() -> str:
    text = subprocess.run([PROGRAM, "--version"], capture_output=True, text=True, check=True).stdout
    return "; ".join(text.strip().splitlines())
