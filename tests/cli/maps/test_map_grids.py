"""Grids from rasters: their cells, their walls and their place on the globe."""

import numpy as np
import pytest
import rasterio
import rasterio.warp
from map_files import BOTH_SYSTEMS, DEGREES, EARTH_RADIUS, OTHER_FORMATS, write_raster
from rasterio import Affine


@BOTH_SYSTEMS
def test_nodes_are_cell_centres_that_hold_the_cells_people(run, people, place):
    write_raster(people, place)
    result = run()
    cells = place["transform"]
    np.testing.assert_allclose(result.x, cells.c + cells.a * (np.arange(14) + 0.5), rtol=1e-14)
    np.testing.assert_allclose(result.y, cells.f + cells.e * (np.arange(11) + 0.5), rtol=1e-14)
    np.testing.assert_allclose(result.people["S"][0], people, rtol=1e-14)
    assert result.warnings == ""


def test_cells_have_their_areas_in_square_kilometres(run):
    write_raster(np.ones((3, 2)), DEGREES)
    bands = -np.diff(np.sin(np.radians([46, 45.99, 45.98, 45.97])))
    np.testing.assert_allclose(run().area[:, 0], EARTH_RADIUS**2 * np.radians(0.02) * bands)
    feet = {"crs": "EPSG:2263", "transform": Affine(3937, 0, 1e6, 0, -3937, 2e5)}
    write_raster(np.ones((3, 2)), feet)
    np.testing.assert_allclose(run().area, 1.2**2)


@pytest.mark.parametrize("coarsen", [1, 3])
def test_the_order_of_rows_and_columns_in_the_file_does_not_matter(run, people, coarsen):
    write_raster(people)
    expected = run(f"grid.coarsen={coarsen}")
    south_up = Affine(1000, 0, 500_000, 0, 1000, 4_989_000)
    east_first = Affine(-1000, 0, 514_000, 0, -1000, 5_000_000)
    for values, transform in [(people[::-1], south_up), (people[:, ::-1], east_first)]:
        write_raster(values, transform=transform)
        result = run(f"grid.coarsen={coarsen}")
        np.testing.assert_array_equal(result.people["S"], expected.people["S"])
        np.testing.assert_array_equal(result.y, expected.y)


@OTHER_FORMATS
def test_other_plain_formats_are_read(run, people, driver, name):
    if driver == "GPKG":  # rasterio writes no no-data value into one.
        people = np.nan_to_num(people)
    write_raster(people, DEGREES, name, driver, dtype="float32")
    result = run(f"grid.raster={name}", f"parameters.people.raster={name}")
    np.testing.assert_allclose(result.people["S"][0], people, rtol=1e-14)


@BOTH_SYSTEMS
@pytest.mark.parametrize("method", ["{}", "{method='split',dt=0.5}"])
def test_lakes_and_coasts_are_walls(run, people, place, method):
    write_raster(people, place)
    result = run("diffusion.S=5", "time.end=400", "output.every=100", f"solver={method}")
    for land in np.s_[:, :10], np.s_[3:, 11:]:
        level = np.nansum(people[land]) / result.area[land].sum()
        last = result.density["S"][-1][land]
        np.testing.assert_allclose(last[~np.isnan(people[land])], level, rtol=1e-3)
        assert np.nansum(last * result.area[land]) == pytest.approx(np.nansum(people[land]), 1e-12)


@BOTH_SYSTEMS
def test_with_an_equilibrium_people_mix_while_the_map_stays(run, people, place):
    write_raster(people, place)
    mixing = "{coefficient=3,equilibrium='people'}"
    middle = place["transform"].c + 5 * place["transform"].a
    start = f"initial={{I='if(x < {middle}, people, 0)',S='people - I'}}"
    result = run(f"diffusion={{S={mixing},I={mixing}}}", start, "time.end=600", "output.every=200")
    last = result.people["S"][-1] + result.people["I"][-1]
    np.testing.assert_allclose(last, people, rtol=1e-11)
    share = np.nansum(people[:, :5]) / np.nansum(people[:, :10])
    np.testing.assert_allclose(result.people["I"][-1, :, :10], share * people[:, :10], rtol=1e-3)


def test_a_point_source_spreads_as_a_circle_at_60_degrees_north(run):
    write_raster(np.ones((81, 161)), DEGREES, transform=Affine(0.01, 0, 9.195, 0, -0.01, 60.405))
    result = run("initial.I={at=[10,60],amount=1}", "diffusion.I=10")
    east = EARTH_RADIUS * np.radians(result.x - 10) * np.cos(np.radians(result.y))[:, None]
    north = EARTH_RADIUS * np.radians(result.y - 60)[:, None]
    for distance in east, north:
        assert np.sum(result.people["I"][-1] * distance**2) == pytest.approx(2 * 10 * 2, rel=1e-3)
    kernel = np.exp(-(east**2 + north**2) / 80) / (80 * np.pi)
    np.testing.assert_allclose(result.density["I"][-1], kernel, atol=0.01 * kernel.max())


def test_a_mask_cuts_a_map_too(run, people):
    write_raster(people)
    assert run("grid.mask=x < 503000").summary["final"]["S"] == pytest.approx(people[:, :3].sum())


def test_a_projection_that_stretches_lengths_is_reported(run):
    write_raster(np.ones((2, 2)), crs="EPSG:3857", transform=Affine(1e3, 0, 0, 0, -1e3, 8.4e6))
    assert "multiplies lengths by 2.00" in run().warnings


def test_stretched_lengths_count_wherever_the_domain_lies(run):
    land = np.ones((21, 2))
    cells = {"crs": "EPSG:3857", "transform": Affine(1e3, 0, 0, 0, -8.4e5, 10.5 * 8.4e5)}
    write_raster(land, cells)
    assert "multiplies lengths by 2.00" in run().warnings
    land[:9] = land[12:] = np.nan
    write_raster(land, cells)
    assert run().warnings == ""


@BOTH_SYSTEMS
def test_gdal_places_the_result_where_the_raster_was(run, people, place):
    write_raster(people, place)
    result = run()
    with rasterio.open("netcdf:case.h5:S") as file:
        assert file.crs == rasterio.CRS.from_string(place["crs"])
        assert file.transform.almost_equals(place["transform"])
        np.testing.assert_array_equal(file.read(1), result.density["S"][0])


def test_only_a_case_with_a_map_loads_gdal(epifront, cases):
    def loads_gdal(case):
        return "libgdal" in epifront("check", case, env={"LD_DEBUG": "files"}).stderr

    assert loads_gdal(cases / "italy/italy.toml")
    assert not loads_gdal(cases / "seir-2d.toml")
