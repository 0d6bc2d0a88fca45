"""Progress, warnings, Ctrl-C, threads and processes."""

import multiprocessing
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import epifront

# A hundred million steps, which no test waits for.
ENDLESS = {"solver": {"method": "rk4", "dt": 2e-7}}


def test_another_thread_runs_meanwhile_and_its_ctrl_c_stops_the_work(plane):
    started = threading.Event()

    def interrupt():
        started.wait()
        time.sleep(0.02)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    # After its first call the callback runs no Python, so only the solver can release the GIL.
    with pytest.raises(KeyboardInterrupt) as raised:
        epifront.run(plane, ENDLESS, progress=lambda _: started.is_set() or started.set())
    assert "stopped at t = " in raised.value.__notes__[0]


def stop(_fraction):
    raise KeyboardInterrupt


def test_a_stopped_run_can_be_opened_and_resumed(plane):
    with pytest.raises(KeyboardInterrupt) as raised:
        epifront.run(plane, output="run.h5", progress=stop)
    assert "resume=True" in raised.value.__notes__[0]
    with pytest.warns(epifront.EpifrontWarning, match="interrupted"):
        epifront.open("run.h5.partial").close()
    resumed = epifront.run(plane, output="run.h5", resume=True)
    xr.testing.assert_equal(resumed, epifront.run(plane))


@pytest.mark.parametrize(
    ("work", "case"),
    [
        (epifront.analyze, "seir-2d.toml"),
        (epifront.converge, "sir.toml"),
        (epifront.fit, "boarding-school.toml"),
        (epifront.sweep, "uncertainty-sweep.toml"),
    ],
)
def test_every_study_can_be_stopped(cases, work, case):
    with pytest.raises(KeyboardInterrupt):
        work(cases / case, progress=stop)


def test_progress_rises_and_an_error_in_its_callback_comes_through(plane):
    fractions = []

    def note(fraction):
        fractions.append(fraction)
        if len(fractions) == 3:
            raise LookupError

    with pytest.raises(LookupError):
        epifront.run(plane, ENDLESS, progress=note)
    assert 0 <= fractions[0] < fractions[1] < fractions[2] < 1


def test_the_bar_is_shown_when_asked_for_and_then_erased(plane, capsys, monkeypatch):
    clock = iter(range(10**9))
    monkeypatch.setattr("epifront._work.monotonic", lambda: next(clock))
    epifront.run(plane)
    assert capsys.readouterr().err == ""
    epifront.run(plane, progress=True)
    drawn = capsys.readouterr().err
    assert "%" in drawn
    assert drawn.endswith(" \r")


def test_warnings_point_at_the_caller_and_may_be_made_errors(cases):
    case = cases / "validation" / "boarding-school-euler.toml"
    with pytest.warns(epifront.EpifrontWarning) as caught:
        epifront.run(case)
    assert any("negative" in str(warning.message) for warning in caught)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"), pytest.raises(epifront.EpifrontWarning):
        epifront.run(case)


def final_infected(case, threads=2):
    result = epifront.run(case, {"grid.intervals": 200, "time.end": 5}, threads=threads)
    return result.fields.I[-1].to_numpy()


def test_runs_in_several_python_threads_do_not_disturb_each_other(plane):
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(final_infected, [plane] * 3, [1, 2, 3])
    for other in others:
        np.testing.assert_array_equal(other, first)


def test_a_forked_child_can_use_threads_after_its_parent_has(plane):
    expected = final_infected(plane)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        found = pool.apply_async(final_infected, [plane]).get(timeout=300)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("options", [{"threads": 0}, {"threads": 10**6}, {"resume": True}])
def test_a_bad_option_is_refused_by_name(sir, options):
    with pytest.raises(epifront.InputError, match=f"^{next(iter(options))}: "):
        epifront.run(sir, **options)
