"""Parameters and initial values from rasters with other cells and coordinate systems."""

import h5py
import numpy as np
import pytest
import rasterio
import rasterio.warp
from map_files import DEGREES, METRES, REGIONS, field, ring, write_polygons, write_raster
from rasterio import Affine


def test_counts_on_other_cells_are_shared_by_area_and_the_sea_takes_none(run):
    land = np.ones((4, 4))
    land[0, 0] = np.nan
    write_raster(land)
    write_raster([[60, 90]], name="field.tif", transform=Affine(1500, 0, 5e5, 0, -2000, 5e6))
    expected = np.zeros((4, 4))
    expected[:2, :3] = [[np.nan, 15 + 15, 30], [30, 15 + 15, 30]]
    result = run(field("initial.I", "counts"))
    np.testing.assert_allclose(result.people["I"][0], expected, rtol=1e-13)


def test_tiny_cells_beside_an_edge_of_the_grids_keep_their_counts(run):
    write_raster(np.ones((2, 2)))
    corner = Affine(0.25, 0, 500_999, 0, -0.25, 4_999_001)
    write_raster(np.ones((8, 8)), name="field.tif", transform=corner)
    np.testing.assert_allclose(run(field("initial.I", "counts")).people["I"][0], 16)


def test_a_rate_may_divide_by_a_field_that_has_no_data_in_the_sea(run, people):
    write_raster(people)
    write_raster(0 * people + 4, name="field.tif")
    result = run(field("parameters.rate", "plain"), "flows.marking=S -> I: S / rate")
    np.testing.assert_allclose(result.people["S"][-1], people * np.exp(-0.5), rtol=1e-3)


@pytest.mark.parametrize("cell", [0.003, 0.05])
def test_reprojected_counts_keep_their_total_and_their_place(run, cell):
    write_raster(np.ones((40, 40)))
    size = round(0.15 / cell)
    counts = np.random.default_rng(2).uniform(0, 100, (size, size))
    write_raster(counts, DEGREES, "field.tif", transform=Affine(cell, 0, 9.2, 0, -cell, 45.05))
    result = run(field("initial.I", "counts"))
    found = result.people["I"][0]
    assert found.sum() == pytest.approx(counts.sum(), rel=1e-13)
    assert result.warnings == ""
    centres = cell * (np.arange(size) + 0.5)
    longitude = np.average(9.2 + centres, weights=counts.sum(0))
    latitude = np.average(45.05 - centres, weights=counts.sum(1))
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", METRES["crs"], [longitude], [latitude])
    assert np.average(result.x, weights=found.sum(0)) == pytest.approx(x, abs=50)
    assert np.average(result.y, weights=found.sum(1)) == pytest.approx(y, abs=50)


def test_plain_values_stay_as_they_are_under_reprojection_and_coarsening(run, people):
    write_raster(people)
    write_raster(
        np.full((90, 90), 0.3), DEGREES, "field.tif", transform=Affine(1, 0, -40, 0, -1, 80)
    )
    result = run(field("initial.I", "plain"), "grid.coarsen=2")
    assert set(result.density["I"][0][result.area > 0]) == {0.3}


def test_a_files_scale_and_offset_apply(run):
    write_raster(np.ones((2, 2)))
    write_raster([[1, 2], [3, 4]], name="field.tif", dtype="int16")
    with rasterio.open("field.tif", "r+") as file:
        file.scales, file.offsets = [0.5], [10]
    assert run(field("initial.I", "plain")).density["I"][0].tolist() == [[10.5, 11], [11.5, 12]]


def test_longitudes_match_across_the_date_line(run):
    write_raster(np.ones((2, 4)), DEGREES, transform=Affine(1, 0, 178, 0, -1, -16))
    world = np.tile(np.arange(360), (2, 1))
    write_raster(world, DEGREES, "field.tif", transform=Affine(1, 0, -180, 0, -1, -16))
    west = {"crs": "EPSG:4326", "transform": Affine(1, 0, -180, 0, -1, -16)}
    write_polygons(("a", [ring(0, 0, 1, 2, west)]))
    assert run(field("initial.I", "plain"), REGIONS).density["I"][0, 0].tolist() == [358, 359, 0, 1]
    with h5py.File("case.h5") as file:
        np.testing.assert_allclose(file["regions/S"][0], [2])


def test_a_narrow_gap_in_a_plain_field_is_filled_and_a_wide_one_refused(run, refusal):
    write_raster(np.ones((2, 6)))
    write_raster([[1, 2, 3, 4]] * 2, name="field.tif")
    result = run(field("initial.I", "plain"))
    assert result.density["I"][0, 0].tolist() == [1, 2, 3, 4, 4, 4]
    assert "no data for 4 cells" in result.warnings
    write_raster([[1, 2, 3]] * 2, name="field.tif")
    assert "the one at [505500, 4998500]" in refusal(field("initial.I", "plain"))
