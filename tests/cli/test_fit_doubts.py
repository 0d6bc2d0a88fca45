"""A fit's intervals are right, or a warning says why they are not."""

import numpy as np
import pytest
from epidemics import call, case_text
from pytest import approx
from scipy import integrate, stats

TRUTH = {"beta": 0.5, "gamma": 0.2, "seeded": 10}
FLOWS = {"infection": "S -> I: beta * S * I / N", "recovery": "I -> R: gamma * I"}
CASE = case_text("S I R", "I", FLOWS, TRUTH, {"S": "1e5 - seeded", "I": "seeded"})
FIT = """[fit]
data = "data.csv"
parameters = { beta = {min=0, max=5}, gamma = {min=0, max=2}, seeded = {min=0, max=1000} }
"""


def new_cases(times, beta=0.5, gamma=0.2, seeded=10):
    """The infections up to each time from the one before, each counted from zero."""

    def slopes(_, state):
        infection = beta * state[0] * state[1] / 1e5
        return [-infection, infection - gamma * state[1], infection]

    state, counts = [1e5 - seeded, seeded], []
    for span in zip([0, *times], times, strict=False):
        run = integrate.solve_ivp(slopes, span, [*state, 0], "DOP853", rtol=1e-10, atol=1e-30)
        *state, count = run.y[:, -1]
        counts.append(count)
    return np.array(counts)


def fit(epifront, times, values, measure, likelihood, *changes):
    rows = "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=True))
    epifront.write("data.csv", "day,cases\n" + rows)
    changes = [f"fit.observe.cases={measure}", f"fit.likelihood={likelihood}", *changes]
    return call(epifront, "fit", CASE + FIT, changes, ())


def margins(report):
    return [estimate["high"] - estimate["value"] for estimate in report["parameters"].values()]


def standard_errors(report, times, variance):
    best = np.array([estimate["value"] for estimate in report["parameters"].values()])
    slopes = np.array(
        [
            (new_cases(times, *(best + step)) - new_cases(times, *(best - step))) / (2 * step.sum())
            for step in np.diag(1e-5 * best)
        ]
    )
    return np.sqrt(np.diag(np.linalg.inv(slopes / variance(new_cases(times, *best)) @ slopes.T)))


def counts(times):
    return np.random.default_rng(1).poisson(new_cases(times))


@pytest.mark.parametrize("measure", ["new(infection, 5)", "-new(S, 5)"])
def test_rounding_long_after_the_epidemic_is_not_taken_for_information(epifront, measure):
    times = np.arange(5, 601, 5)
    cases = counts(times)
    cases[times == 215] = 1
    report = fit(epifront, times, cases, measure, "poisson")
    errors = standard_errors(report, times[:30], lambda mean: mean)
    assert margins(report) == approx(1.96 * errors, rel=1e-2)
    [warning] = report["warnings"]
    assert "next to nobody" in warning
    assert "t = 215" in warning


def test_a_mean_that_is_never_positive_gives_no_estimate(epifront):
    epifront.write("data.csv", "day,cases\n1,3\n2,5\n3,9\n4,12\n5,20\n")
    epifront.write("case.toml", CASE + FIT + 'likelihood = "poisson"\nobserve.cases = "new(S)"')
    report = epifront.json("fit", "case.toml", status=1)
    assert [estimate["low"] for estimate in report["parameters"].values()] == [None] * 3


def test_an_estimated_dispersion_widens_the_intervals_as_an_estimated_variance_does(epifront):
    times = np.arange(7, 99, 7)
    cases = np.random.default_rng(1).negative_binomial(50, 50 / (50 + new_cases(times)))
    report = fit(epifront, times, cases, "new(infection, 7)", "negative-binomial")
    errors = standard_errors(report, times, lambda mean: mean + mean**2 / report["dispersion"])
    assert margins(report) == approx(stats.t.ppf(0.975, 11) * np.sqrt(14 / 11) * errors, rel=1e-3)


def test_a_second_optimum_that_fits_almost_as_well_is_named(epifront):
    """A sine cannot tell an angle from its supplement."""
    times = np.arange(1, 11)
    values = 0.5 * times + np.random.default_rng(1).normal(0, 0.01, 10)
    for largest, has_rival in [(3.1, True), (1.5, False)]:
        bounds = f"fit.parameters={{ beta = {{ min = 0.3, max = {largest} }} }}"
        report = fit(epifront, times, values, "t * sin(beta)", "gaussian", bounds, "fit.starts=32")
        assert any("as well: beta = 2.61" in text for text in report["warnings"]) == has_rival


@pytest.mark.parametrize("measure", ["infection", "1.1 * R"])
def test_a_cumulative_column_is_named_even_if_the_fit_is_close(epifront, measure):
    times = np.arange(7, 99, 7)
    report = fit(epifront, times, np.cumsum(counts(times)), measure, "poisson")
    assert any("'cases' is cumulative" in warning for warning in report["warnings"])


def test_least_squares_says_when_the_scatter_is_uneven(epifront):
    times = np.arange(1, 151)
    even = new_cases(times) + np.random.default_rng(1).normal(0, 30, 150)
    assert fit(epifront, times, even, "new(infection)", "gaussian")["warnings"] == []
    [warning] = fit(epifront, times, counts(times), "new(infection)", "gaussian")["warnings"]
    assert "scatter more than others" in warning


def test_shares_are_not_taken_for_counts_in_silence(epifront):
    times = np.arange(7, 99, 7)
    report = fit(epifront, times, counts(times) / 100, "new(infection, 7) / 100", "poisson")
    assert "not whole numbers" in report["warnings"][0]
