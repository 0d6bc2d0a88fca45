"""The cases of cases/validation give the values that docs/validation.md lists."""

from decimal import Decimal
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from scipy.integrate import solve_ivp

IN_BED = [3, 8, 28, 75, 221, 291, 255, 235, 190, 125, 70, 28, 12, 5]


def printed(digits):
    """Equal to what rounds to this number, as a source prints it."""
    last_place = 10.0 ** Decimal(digits).as_tuple().exponent
    return pytest.approx(float(digits), rel=0, abs=last_place / 2)


def all_printed(row):
    return [printed(digits) for digits in row.split()]


@pytest.fixture
def solve(epifront, cases):
    """Runs a case of cases/validation. Each dataset of the result is an attribute."""

    def run(name, *overrides):
        flags = [word for override in overrides for word in ("--set", override)]
        summary = epifront.json("run", cases / f"validation/{name}.toml", "-o", "out.h5", *flags)
        with h5py.File("out.h5") as file:
            fields = {key: item[()] for key, item in file.items() if isinstance(item, h5py.Dataset)}
            series = {key: item[()] for key, item in file["series"].items()}
        return SimpleNamespace(summary=summary, series=series, **fields)

    return run


def test_the_boarding_school_with_movement_gives_every_published_digit(solve):
    result = solve("boarding-school-line")
    assert list(result.I.sum(axis=1)[1:]) == all_printed(
        "3.5872 12.030 35.959 87.749 159.24 215.58 238.80"
        " 234.50 210.86 175.64 137.30 102.43 74.047 52.434"
    )
    people = sum(result.series[name] for name in "SIR")
    assert 100 * (1 - people[-1] / people[0]) == printed("0.271")


def test_the_lagged_coupling_gives_another_day_seven(solve):
    result = solve("boarding-school-line", "solver.coupling=lagged")
    assert result.I[7].sum() == printed("240.257771")


def test_the_explicit_coupling_loses_nobody(solve):
    result = solve("boarding-school-line", "solver.coupling=explicit")
    people = sum(result.series[name] for name in "SIR")
    np.testing.assert_allclose(people, people[0], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "compartments", "row"),
    [
        ("sir-deaths-line", "SIR", "1.00857155187 12.1198373290 37.9976181999"),
        ("seir-deaths-line", "SEIR", "45.3770860006 4.63363458025 0.198200801932 0.969760242476"),
    ],
)
def test_models_with_deaths_at_the_middle_of_the_line(solve, name, compartments, row):
    result = solve(name)
    assert result.x[10] == 0
    assert [getattr(result, each)[-1, 10] for each in compartments] == all_printed(row)


def test_the_heat_equation_has_order_one_in_time_and_two_in_space(solve):
    def error(*overrides):
        return solve("heat", *overrides).summary["error"]["u"]["maximum"]

    assert error("solver.dt=0.02") / error("solver.dt=0.01") == pytest.approx(2, rel=0.05)
    coarse, fine = (error("solver.dt=1e-5", f"grid.intervals={count}") for count in (10, 20))
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_the_heat_equation_is_stable_at_any_step(solve):
    result = solve("heat", "solver.dt=100", "output.every=100", "time.end=10000")
    # The source is at most sqrt(pi^4 + 1), and the slowest mode decays at the rate pi^2.
    assert np.abs(result.u).max() < 1.01


def test_euler_on_the_boarding_school_gives_every_published_digit_and_warns(solve):
    result = solve("boarding-school-euler")
    infected = result.series["I"][1:]
    assert list(infected) == all_printed(
        "2.6154 6.8243 17.698 45.171 110.57 242.59 400.92"
        " 335.13 137.96 63.311 29.119 13.401 6.1689 2.8400"
    )
    assert result.series["S"][8] == printed("-17.6")
    assert np.sqrt(np.mean((infected - IN_BED) ** 2)) == printed("62.8")
    assert any("negative" in each and "S" in each for each in result.summary["warnings"])


@pytest.mark.parametrize(
    ("disease", "row", "peak"),
    [
        ("covid", "0.0118116 0.460880 0.419838", 0.421637),
        ("measles", "-0.141323 1.012713 0.668239", 0.789722),
        ("bluetongue", "-0.142885 1.104266 0.894585", 0.917942),
    ],
)
def test_euler_and_rk4_miss_the_peak_that_auto_finds(solve, disease, row, peak):
    euler = solve(f"euler-{disease}").series
    rk4 = solve(f"euler-{disease}", "solver.method=rk4").series
    assert len(euler["time"]) == 101
    assert [euler["S"].min(), euler["I"].max(), rk4["I"].max()] == all_printed(row)
    auto = solve(f"euler-{disease}", "solver={}").summary
    assert auto["peak"]["I"]["value"] == pytest.approx(peak, rel=1e-3)


@pytest.mark.parametrize(("name", "value"), [("euler-decay", "0.07776"), ("rk4-growth", "3.4365")])
def test_five_textbook_steps(solve, name, value):
    summary = solve(name).summary
    assert (summary["steps"], summary["final"]["u"]) == (5, printed(value))


def test_the_predictor_corrector_gives_the_published_table(solve):
    result = solve("adams-predictor-corrector")
    u, slope, h = result.u, result.time - result.u, 0.5
    assert list(u[1:]) == all_printed("0.713061 0.708980 0.911607 1.238669")
    predicted = u[1:-1] + h * (3 * slope[1:-1] - slope[:-2]) / 2
    assert list(predicted) == all_printed("0.803265 0.980510 1.280147")
    assert list(abs(predicted - u[2:]) / (6 * h)) == all_printed("0.03143 0.02297 0.01383")
    assert result.summary["milne_estimate"] == printed("0.03143")


@pytest.mark.parametrize("dt", [0.1, 0.2, 0.3])
@pytest.mark.parametrize("method", ["ab3", "am3", "abm3"])
def test_adams_methods_follow_both_covid_models(solve, method, dt):
    def sir(_, state):
        infection = 0.29 * state[0] * state[1] / 508_090
        return [-infection, infection - 0.37 * state[1]]

    overrides = (f"solver.method={method}", f"solver.dt={dt}")
    series = solve("adams-sir", *overrides).series
    exact = solve_ivp(sir, (0, 60), [303_767, 204_323], t_eval=series["time"], rtol=1e-10)
    np.testing.assert_allclose([series["S"], series["I"]], exact.y, rtol=5e-3)

    peak = solve("adams-seir", *overrides).summary["peak"]
    assert peak["E"]["value"] == pytest.approx(30_272.413, rel=1e-3)
    assert peak["I"]["value"] == pytest.approx(18_963.498, rel=1e-3)


def test_a_tight_tolerance_gives_every_digit_of_the_seir_peaks(solve):
    peak = solve("adams-seir", "solver={tolerance=1e-12}").summary["peak"]
    found = [peak[name][part] for name in "EI" for part in ("value", "time")]
    assert found == all_printed("30272.413 28.895 18963.498 33.102")


def test_each_method_keeps_its_own_energy_of_the_oscillator(solve):
    def orbit(method):
        series = solve("oscillator", f"solver.method={method}").series
        return series["p"], series["q"]

    h = 0.1
    p, q = orbit("symplectic-euler")
    np.testing.assert_allclose(p**2 + q**2 - h * p * q, 1, rtol=1e-12)
    p, q = orbit("implicit-midpoint")
    np.testing.assert_allclose(p**2 + q**2, 1, rtol=1e-10)
    p, q = orbit("euler")
    np.testing.assert_allclose(p**2 + q**2, (1 + h**2) ** np.arange(201), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "finer"), [("own-tableau", "solver.dt=0.1"), ("fisher-wave", "grid.intervals=240")]
)
def test_halving_a_step_of_second_order_quarters_the_error(solve, name, finer):
    coarse, fine = (run.summary["error"]["u"]["rms"] for run in (solve(name), solve(name, finer)))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def test_the_sir_front_has_its_speed_and_nobody_ahead_of_it(solve):
    result = solve("sir-front")
    behind, ahead = (np.interp(0.6, result.S[index], result.x) for index in (-6, -1))
    assert (ahead - behind) / (result.time[-1] - result.time[-6]) == pytest.approx(2, rel=0.01)
    assert result.S[-1, np.searchsorted(result.x, 200)] == pytest.approx(0.203188, rel=2e-3)
    # Ahead of the front, I falls at least as fast as exp(-distance).
    assert result.I[-1, result.x > ahead + 100].max() < np.exp(-100)


@pytest.mark.parametrize(
    ("intervals", "totals"),
    [
        (256, [1_371_318.6, 288_417.4, 375_418.8, 5_829_322.2]),
        (512, [1_379_607.4, 288_610.8, 375_193.7, 5_821_065.1]),
    ],
)
def test_the_benchmark_ends_with_the_converged_totals(epifront, cases, intervals, totals):
    grid = f"grid.intervals={intervals}"
    final = epifront.json("run", cases / "benchmark.toml", "--set", grid)["final"]
    assert [final[name] for name in "SEIR"] == pytest.approx(totals, rel=1e-3)


def test_the_boarding_school_fit_finds_the_least_squares(epifront, cases):
    fit = epifront.json("fit", cases / "boarding-school.toml")
    found = [fit["parameters"][name]["value"] for name in ("beta", "gamma")]
    assert [*found, fit["rmse"]] == all_printed("0.00218233 0.447610 17.096")


def test_vaccination_lowers_r0_to_its_threshold(epifront, cases):
    def analyze(*flags):
        return epifront.json("analyze", cases / "seirv.toml", *flags)

    assert analyze()["r0"] == printed("1.18552275")
    assert analyze("--set", "parameters.alpha=0")["r0"] == printed("10.4038291")
    assert analyze("--threshold", "alpha")["threshold"]["alpha"] == printed("4.2330435e-4")


@pytest.mark.parametrize(("spread", "r0"), [(1e-4, "3.07903"), (0.1, "2.99119"), (1000, "2.98939")])
def test_the_spatial_r0_falls_as_the_infected_spread(epifront, cases, spread, r0):
    case = cases / "validation/sis-spatial-r0.toml"
    analysis = epifront.json("analyze", case, "--set", f"parameters.D={spread}")
    assert analysis["spatial_r0"] == printed(r0)
