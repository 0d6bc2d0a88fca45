"""`epifront analyze` on grids, against theory and dense linear algebra."""

import math

import h5py
import numpy as np
import pytest
from epidemics import SIR, SIRS, VITAL, analyze, run
from pytest import approx

LINE = ["grid.x=[0, 10]", "grid.intervals=50"]
PLANE = ["grid.x=[0, 10]", "grid.y=[0, 4]", "grid.intervals=[20, 8]"]
X = np.linspace(0, 10, 51)
MASS_ACTION = "flows.infection=S -> I: beta * S * I / 1000"
DEADLY_WALLS = ["boundary.I.left={value = 0}", "boundary.I.right={value = 0}"]


def laplacian():
    """The three-point difference on LINE, with mirrored ghost nodes."""
    matrix = np.eye(51, k=1) + np.eye(51, k=-1) - 2 * np.eye(51)
    matrix[0, 1] = matrix[-1, -2] = 2
    return matrix / 0.2**2


def radius(matrix):
    return max(np.linalg.eigvals(matrix).real)


def stored(name):
    with h5py.File("out.h5") as file:
        return file[name][...]


@pytest.mark.parametrize(("diffusion", "r0"), [(1e-4, 3.07903), (0.1, 2.99119), (1000, 2.98939)])
def test_the_sis_model_has_the_computed_spatial_r0(epifront, cases, diffusion, r0):
    case = cases / "validation" / "sis-spatial-r0.toml"
    found = epifront.json("analyze", case, "--set", f"parameters.D={diffusion}")
    assert found["spatial_r0"] == approx(r0, abs=5e-6)
    assert found["local_r0"] == approx({"min": 2.9, "max": 3.1})
    assert (found["r0"], *found["place"]) == approx((3.1, 0.25))


def test_the_benchmark_has_the_computed_front_speed(epifront, cases):
    found = epifront.json("analyze", cases / "benchmark.toml", "--set", "grid.intervals=32")
    assert found["front_speed"] == approx(1.62155, abs=5e-6)
    assert (found["r0"], found["spatial_r0"]) == approx((4.5, 4.5))


def test_the_sir_front_has_its_speed_and_leaves_its_share(epifront, cases):
    case = cases / "validation" / "sir-front.toml"
    found = epifront.json("analyze", case, "--set", "initial.S=1 - I")
    assert found["local_front_speed"] == approx({"min": 2, "max": 2}, rel=1e-12)
    assert 1 - found["final_size"] == approx(0.203188, abs=1e-6)


def test_both_front_speeds_are_printed_with_their_unit(epifront, cases):
    text = epifront("analyze", cases / "validation/sir-front.toml").stdout
    assert text.count("front speed") == text.count(" length units per day") == 2


def test_a_seed_on_top_of_the_population_makes_no_hot_spot(epifront):
    seed = "initial.I={at = 5, amount = 100}"
    found = analyze(epifront, SIR, *LINE, MASS_ACTION, seed, "diffusion.I=1")
    assert found["local_r0"] == approx({"min": 2.5, "max": 2.5})


def test_those_who_infect_nobody_do_not_speed_up_the_front(epifront):
    changes = ['model.infected=["I", "R"]', "flows.loss=R ->: R", "diffusion={I = 1, R = 1000}"]
    assert analyze(epifront, SIR, *LINE, *changes)["front_speed"] == approx(2 * math.sqrt(0.3))


def test_a_dying_outbreak_has_no_front(epifront):
    found = analyze(epifront, SIR, *LINE, "diffusion.I=1", "parameters.beta=0.1")
    assert found["front_speed"] is None
    assert "do not grow" in found["notes"]["front_speed"]


def test_walls_that_remove_the_infected_lower_r0_and_shape_the_eigenvector(epifront):
    found = analyze(epifront, SIR, *LINE, *DEADLY_WALLS, "diffusion.I=2", options=["-o", "out.h5"])
    slowest_mode = (2 * math.sin(math.pi / 100) / 0.2) ** 2
    assert found["spatial_r0"] == approx(0.5 / (0.2 + 2 * slowest_mode), rel=1e-9)
    assert found["r0"] == approx(2.5)
    mode = np.sin(math.pi * X / 10)
    assert stored("eigenvector") == approx(mode / (mode @ stored("weight")), abs=1e-8)


def test_one_deadly_wall_of_a_wide_plane_lowers_r0_a_little(epifront):
    plane = ["grid.x=[0, 400]", "grid.y=[0, 400]", "grid.intervals=60", "diffusion.I=1"]
    slowest_mode = (2 * math.sin(math.pi / 240) / (400 / 60)) ** 2
    found = analyze(epifront, SIR, *plane, DEADLY_WALLS[0])
    assert found["spatial_r0"] == approx(0.5 / (0.2 + slowest_mode), rel=1e-9)


@pytest.mark.parametrize(("factor", "grows"), [(0.97, True), (1.03, False)])
def test_an_outbreak_grows_just_above_the_spatial_threshold_and_dies_below(epifront, factor, grows):
    changes = [*LINE, *DEADLY_WALLS, "diffusion.I=D", "parameters.D=1", "initial.I=1e-6"]
    critical = analyze(epifront, SIR, *changes, options=["--threshold", "D"])["threshold"]["D"]
    assert critical == approx(0.3 * 100 / math.pi**2, rel=1e-3)
    final = run(epifront, SIR, *changes, f"parameters.D={factor * critical}", "time.end=500")[
        "final"
    ]
    assert final["I"] > 1e-4 if grows else final["I"] < 1e-6


def test_the_threshold_of_a_field_is_a_factor(epifront):
    changes = [*LINE, "diffusion.I=1", "parameters.beta=0.1 * x"]
    found = analyze(epifront, SIR, *changes, options=["--threshold", "beta"])
    assert found["threshold"]["beta"] == approx(1 / found["spatial_r0"], rel=1e-8)
    assert "factor" in found["notes"]["threshold.beta"]


def test_a_host_and_a_vector_that_move_differently_match_a_dense_calculation(epifront):
    changes = [
        'model={compartments = ["S", "I", "R", "W"], infected = ["I", "W"]}',
        'model.new_infections=["infection", "shedding"]',
        "flows.infection=S -> I: 0.1 * x * W",
        "flows.shedding=-> W: (2 - 0.1 * x) * I",
        "flows.decay=W ->: 0.5 * W",
        "diffusion={I = 0.1, W = 3}",
    ]
    to_host = np.diag(0.1 * X) @ np.linalg.inv(0.5 * np.eye(51) - 3 * laplacian())
    to_vector = np.diag(2 - 0.1 * X) @ np.linalg.inv(0.2 * np.eye(51) - 0.1 * laplacian())
    expected = math.sqrt(radius(to_host @ to_vector))
    assert analyze(epifront, SIR, *LINE, *changes)["spatial_r0"] == approx(expected, rel=1e-8)


@pytest.mark.parametrize("intervals", [1, 2, 3])
def test_the_smallest_grids_tend_to_the_ratio_of_integrals(epifront, intervals):
    changes = [f"grid.intervals={intervals}", "parameters.beta=0.1 * x", "diffusion.I=1e7"]
    assert analyze(epifront, SIR, LINE[0], *changes)["spatial_r0"] == approx(2.5, rel=1e-4)


@pytest.mark.parametrize(
    ("movement", "densest"),
    [
        ("0", 2000),
        ("1", 1500),
        ('{coefficient = 1, equilibrium = "1 + x / 10"}', 2000),
        ("N", 1500),
    ],
)
def test_the_uninfected_spread_out_unless_they_stay_or_keep_their_map(epifront, movement, densest):
    changes = [MASS_ACTION, 'initial={S = "1000 + 100 * x"}', f"diffusion.S={movement}"]
    found = analyze(epifront, SIR, *PLANE, *changes)
    assert found["disease_free"]["state"]["S"] == approx(densest, rel=1e-8)
    assert (found["spatial_r0"], found["initial_r0"]) == approx((2.5e-3 * densest, 5))


def test_births_deaths_and_diffusion_settle_together(epifront):
    changes = [MASS_ACTION, "flows.birth=-> S: 2 * x", "diffusion={S = 0.1, I = 1}"]
    found = analyze(epifront, VITAL, *LINE, *changes, options=["-o", "out.h5"])
    people = np.linalg.solve(0.01 * np.eye(51) - 0.1 * laplacian(), 2 * X)
    assert stored("local_r0") == approx(5e-4 * people / 0.21, rel=1e-8)
    assert stored("front_speed") == approx(2 * np.sqrt(5e-4 * people - 0.21), rel=1e-7)
    expected = radius(np.diag(5e-4 * people) @ np.linalg.inv(0.21 * np.eye(51) - laplacian()))
    assert found["spatial_r0"] == approx(expected, rel=1e-8)
    assert found["elasticity"]["beta"] == approx(1)


def test_vaccination_and_waning_conserve_the_people_of_a_grid(epifront):
    changes = ["flows.doses=S -> R: 0.2 * S", "initial.S=200 * x", "diffusion={S = 1, R = 3}"]
    found = analyze(epifront, SIRS, *PLANE, *changes)
    assert found["disease_free"]["state"] == approx({"S": 202, "I": 0, "R": 808}, rel=1e-8)


def test_walls_hold_the_uninfected(epifront):
    walls = ["boundary.S.left={value = 400}", "boundary.S.right={flux = 100}"]
    analyze(epifront, SIR, *LINE, MASS_ACTION, *walls, "diffusion.S=2", options=["-o", "out.h5"])
    assert stored("local_r0") == approx(2.5e-3 * (400 + 50 * X), rel=1e-8)


def test_each_island_keeps_its_people_and_the_worst_one_decides(epifront):
    changes = [
        "grid.mask=abs(x - 5) > 1",
        'initial={S = "if(x < 5, 500, 1000)"}',
        "diffusion={S = 1, I = 1}",
    ]
    found = analyze(epifront, SIR, *PLANE, MASS_ACTION, *changes, options=["-o", "out.h5"])
    assert found["local_r0"] == approx({"min": 1.25, "max": 2.5})
    assert found["spatial_r0"] == approx(2.5)
    eigenvector, weight, x = stored("eigenvector"), stored("weight"), stored("x")
    assert np.array_equal(np.isnan(eigenvector), weight == 0)
    assert np.sum((eigenvector * weight)[:, x > 6]) == approx(1)


def test_nobody_is_infected_where_nobody_lives(epifront):
    found = analyze(epifront, SIR, *LINE, 'initial={S = "if(x < 2.1, 5, 0)"}', "diffusion.I=1")
    assert found["local_r0"] == {"min": 0, "max": 2.5}
    expected = radius(np.diag(0.5 * (X < 2.1)) @ np.linalg.inv(0.2 * np.eye(51) - laplacian()))
    assert found["spatial_r0"] == approx(expected, rel=1e-8)


def test_moving_to_where_one_can_recover_gives_a_spatial_r0_without_a_local_one(epifront):
    found = analyze(epifront, SIR, *LINE, "parameters.gamma=if(x < 2.1, 1, 0)", "diffusion.I=1")
    expected = radius(0.5 * np.linalg.inv(np.diag(1.0 * (X < 2.1)) - laplacian()))
    assert found["spatial_r0"] == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (["boundary.I.left={value = 1}"], "a boundary keeps I from being 0"),
        (["boundary.S.left={flux = 1}", "diffusion.S=1"], "S keeps growing"),
        (["parameters.gamma=0"], "never empties"),
        (["parameters.gamma=0", "parameters.beta=x"], "neither recover nor leave"),
        (["parameters.gamma=x > 5", "grid.mask=abs(x - 5) > 1"], "neither recover nor leave"),
        (["flows.imports=-> I: x > 9"], "nobody is infected at x = 9.2"),
    ],
)
def test_a_grid_without_a_spatial_r0_gets_an_explanation(epifront, changes, reason):
    found = analyze(epifront, SIR, *LINE, "diffusion.I=1", *changes)
    assert found["spatial_r0"] is None
    assert reason in found["notes"]["spatial_r0"]
