"""analyze, converge, fit and sweep give what the command line gives."""

import numpy as np
import pytest
import xarray as xr

import epifront


def test_analyze_gives_the_report_of_the_command_line(cases, command):
    case = cases / "sirs.toml"
    printed = command("analyze", case, "--threshold", "beta", "--scan", "beta", 0, 1, "--points", 5)
    report = epifront.analyze(case, threshold="beta", scan=("beta", 0, 1), points=5)
    assert (report.pop("maps"), printed.pop("files")) == (None, [])
    assert report == printed


def test_the_local_r0_of_an_array_is_beta_over_gamma(plane, tmp_path):
    beta = np.random.default_rng(1).uniform(0.3, 0.9, (7, 13))
    report = epifront.analyze(plane, {"parameters.beta": beta})
    np.testing.assert_allclose(report["maps"].fields.local_r0, beta / 0.25)
    assert list(tmp_path.iterdir()) == []


def test_converge_finds_the_order(cases):
    report = epifront.converge(cases / "validation" / "rk4-growth.toml", levels=5)
    assert len(report["levels"]) == 5
    assert report["levels"][-1]["order"] == pytest.approx(4, abs=0.05)
    with pytest.raises(epifront.InputError, match="levels"):
        epifront.converge(cases / "sir.toml", levels=1)


def test_fit_finds_the_least_squares_estimates(cases, tmp_path):
    result = epifront.fit(cases / "boarding-school.toml")
    assert result.converged
    assert result.rmse == pytest.approx(17.096, abs=1e-3)
    assert result.fit.value.sel(parameter="gamma") == pytest.approx(0.447610, rel=1e-4)
    assert set(result.fit.column.values) == {"in_bed"}
    assert list(tmp_path.iterdir()) == []


def test_a_sweep_gives_the_peaks_of_theory(sir):
    r0 = np.array([2.0, 3.0, 4.0])
    result = epifront.sweep(sir, {"sweep.parameters.beta": 0.25 * r0})
    np.testing.assert_allclose(result.peak.I, 1e6 * (1 - (1 + np.log(r0)) / r0), rtol=2e-3)
    assert (result.runs, result.failed) == (3, 0)


def test_a_sweep_is_the_file_of_the_command_line(cases, command):
    command("sweep", cases / "lockdown-sweep.toml")
    result = epifront.sweep(cases / "lockdown-sweep.toml")
    xr.testing.assert_equal(result, epifront.open("lockdown-sweep.h5"))


@pytest.mark.filterwarnings("ignore::epifront.EpifrontWarning")
def test_a_sweep_fails_only_if_every_run_does():
    case = {
        "model": {"variables": ["u"]},
        "equations": {"u": "a * u^2"},
        "parameters": {"a": 0},
        "initial": {"u": 1},
        "time": {"end": 2},
    }
    result = epifront.sweep(case, {"sweep.parameters.a": [0.25, 1]})
    np.testing.assert_allclose(result.series.u[:, -1], [2, np.nan], rtol=1e-3)
    with pytest.raises(epifront.ComputationError, match="every run failed"):
        epifront.sweep(case, {"sweep.parameters.a": [1, 2]})


@pytest.mark.parametrize(
    ("work", "arguments", "named"),
    [
        (epifront.converge, {"levels": -1}, "levels"),
        (epifront.converge, {"levels": 2.5}, "levels"),
        (epifront.analyze, {"scan": ("beta", 0, 1), "points": -3}, "points"),
        (epifront.analyze, {"threshold": 3}, "threshold"),
        (epifront.analyze, {"threshold": ["beta", None]}, "threshold"),
        (epifront.analyze, {"scan": "beta"}, "scan"),
        (epifront.analyze, {"scan": (0, 1, "beta")}, "scan"),
    ],
)
def test_a_wrong_argument_is_named(cases, work, arguments, named):
    with pytest.raises(epifront.InputError, match=f"^{named}: expected"):
        work(cases / "sir.toml", **arguments)
