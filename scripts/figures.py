"""What the scripts that draw share. Importing it finds the Python package, or says what is missing.

The figures need no compiled module, so in a checkout the package's sources will do.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

ROOT = Path(__file__).resolve().parents[1]
LIBRARIES = ("h5netcdf", "h5py", "matplotlib", "xarray")


def fail(message: object, status: int = 2) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)


def _find_package() -> None:
    sys.path.append(str(ROOT / "python"))
    missing = [name for name in LIBRARIES if find_spec(name) is None]
    if not missing:
        return
    environment = ROOT / ".venv"
    python = environment / "bin" / "python"
    if python.exists() and Path(sys.prefix).resolve() != environment.resolve():
        os.execv(python, [str(python), *sys.argv])
    fail(
        f"the figures need {', '.join(missing)}. Install them where this script finds them:\n"
        f"  python3 -m venv {shlex.quote(str(environment))}\n"
        f"  {shlex.quote(str(python))} -m pip install {' '.join(LIBRARIES)}"
    )


_find_package()

import epifront  # noqa: E402
from epifront import plot  # noqa: E402

__all__ = ["Failed", "ask", "epifront", "main", "parser_for", "plot", "read_report", "settings"]


class Failed(Exception):
    """The program accepted its input, but could not finish. It has said why."""


def parser_for(manual: str | None, *, runs_case: bool = False) -> argparse.ArgumentParser:
    """The first paragraph of a script's docstring describes it, and the rest gives examples."""
    description, _, examples = (manual or "").partition("\n\n")
    parser = argparse.ArgumentParser(
        description=description,
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("-o", "--output", type=Path, help="the picture: .png, .svg, .pdf, ...")
    parser.add_argument("--dpi", type=int, default=130, help="dots per inch; 130 by default")
    if runs_case:
        parser.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="change the case"
        )
    return parser


def settings(*assignments: str) -> list[str]:
    return [f"--set={assignment}" for assignment in assignments]


def ask(*arguments: object) -> Any:
    """What the program prints under --json. Its warnings and errors go straight to the user."""
    built = ROOT / "build" / "epifront"
    program = shutil.which(os.environ.get("EPIFRONT") or (built if built.exists() else "epifront"))
    if program is None:
        fail("cannot find the epifront program; build it with scripts/run.sh, or set EPIFRONT")
    finished = subprocess.run([program, *map(str, arguments), "--json"], stdout=subprocess.PIPE)
    if finished.returncode == 1:
        raise Failed
    if finished.returncode < 0:
        fail(f"{program} was ended by signal {-finished.returncode}", 128 - finished.returncode)
    if finished.returncode != 0:
        sys.exit(finished.returncode)
    return json.loads(finished.stdout)


def read_report(path: Path, key: str, command: str) -> Any:
    """A saved report, which is known by one of its keys."""
    try:
        report = json.loads(path.read_bytes())
    except ValueError:
        report = None
    if not isinstance(report, dict) or key not in report:
        fail(f"{path}: expected the output of `epifront {command} --json`")
    return report


def main(draw: Callable[[], Any], arguments: argparse.Namespace, default: str) -> None:
    """Saves the figure or the animation that `draw` returns."""
    from matplotlib import animation, use
    from matplotlib.backend_bases import FigureCanvasBase

    use("agg")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    output: Path = arguments.output or Path(default)
    ending = output.suffix[1:].lower()
    if ending == "mp4" and not animation.writers.is_available("ffmpeg"):
        fail("a film needs FFmpeg; install it, or ask for a .gif")
    if ending not in ("gif", "mp4", *FigureCanvasBase.get_supported_filetypes()):
        fail(f"{output}: expected the name of a picture, such as {default}")
    try:
        drawn = draw()
        if isinstance(drawn, animation.Animation):
            drawn.save(output, "pillow" if ending == "gif" else "ffmpeg", dpi=arguments.dpi)
        else:
            drawn.savefig(output, dpi=arguments.dpi, bbox_inches="tight")
    except (ValueError, OSError) as error:
        fail(error)
    except Failed:
        sys.exit(1)
    print(f"Wrote {output}.")
