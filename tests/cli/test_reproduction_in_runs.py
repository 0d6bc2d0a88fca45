"""What `epifront run` says about R0 and the effective reproduction number."""

import h5py
import numpy as np
import pytest
from epidemics import SIR, VITAL, case_text, run
from pytest import approx

LINE = ["grid.x=[0, 10]", "grid.intervals=10", "diffusion={S = 1, I = 1}", "time.end=1"]


def series():
    with h5py.File("case.h5") as file:
        return {name: values[...] for name, values in file["series"].items()}


def test_the_effective_number_is_r0_times_the_susceptible_share_at_that_time(epifront):
    summary = run(epifront, SIR, "time.end=100", "parameters.beta=if(t < 20.5, 0.5, 0.3)")
    found = series()
    expected = np.where(found["time"] < 20.5, 2.5, 1.5) * found["S"] / 1000
    assert found["R_effective"] == approx(expected, rel=1e-9)
    assert summary["r0"] == approx(2.5)


@pytest.mark.parametrize(
    "change",
    [
        "flows.infection=S -> I: beta * S * I / N * exp(-I / 20)",
        "flows.infection=S -> I: S * (1 - exp(-20 * beta * I / N))",
        "flows.treatment=I -> R: min(0.1 * I, 0.05)",
    ],
)
def test_the_effective_number_is_one_at_an_endemic_state(epifront, change):
    assert run(epifront, VITAL, change, "time.end=5000")["final"]["R_effective"] == approx(1, 1e-3)


def test_the_effective_number_needs_no_infected(epifront):
    assert run(epifront, SIR, "time.end=1", "initial.I=0")["final"]["R_effective"] == approx(2.5)


def test_the_series_gives_way_to_the_case_s_own_name(epifront):
    final = run(epifront, SIR, "time.end=1", "flows.R_effective=-> R: 7")["final"]
    assert final["R_effective"] == approx(7)
    assert 2 < final["R_effective_"] < 2.5


def test_two_hundred_stages_have_the_number_of_their_whole_length(epifront):
    stages = [f"I{i}" for i in range(198)]
    flows = {"infection": f"S -> I0: 0.5 * S * ({' + '.join(stages)}) / N"}
    for stage, following in zip(stages, [*stages[1:], "R"], strict=True):
        flows[f"leave_{stage}"] = f"{stage} -> {following}: 39.6 * {stage}"
    text = case_text(f"S R {' '.join(stages)}", " ".join(stages), flows, {}, {"S": 999, "I0": 1})
    summary = run(epifront, text, "time.end=5")
    assert summary["r0"] == approx(2.5)
    assert summary["final"]["R_effective"] == approx(2.5e-3 * summary["final"]["S"])


@pytest.mark.parametrize(
    "change", ["parameters.gamma=0", "flows.imports=-> I: 1", 'model.new_infections=["recovery"]']
)
def test_a_case_without_an_r0_still_runs(epifront, change):
    assert run(epifront, SIR, "time.end=1", change)["r0"] is None


@pytest.mark.parametrize(
    ("change", "r0"),
    [
        ("initial.S=100 * x", 2.5),
        ("initial.R=1000", 1.25),
        ("flows.infection=S -> I: beta * S * I / 500", 5),
        ("parameters.beta=x", None),
        ("initial.R=100 * x", None),
    ],
)
def test_a_grid_has_an_r0_only_if_one_number_holds_everywhere(epifront, change, r0):
    summary = run(epifront, SIR, *LINE, change)
    assert summary["r0"] == approx(r0)
    assert "R_effective" not in summary["final"]
