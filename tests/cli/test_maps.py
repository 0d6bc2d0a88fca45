"""Maps from small generated files, checked against geometry and plain sums."""

import csv
import io
import json
import resource
import select
import struct
import subprocess
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
import rasterio.warp
from rasterio import Affine

EARTH_RADIUS = 6371.0088
NO_DATA = -9999
DEGREES = {"crs": "EPSG:4326", "transform": Affine(0.02, 0, 9, 0, -0.01, 46)}
METRES = {"crs": "EPSG:32632", "transform": Affine(1000, 0, 500_000, 0, -1000, 5_000_000)}
BOTH_SYSTEMS = pytest.mark.parametrize("place", [DEGREES, METRES], ids=["degrees", "metres"])
OTHER_FORMATS = pytest.mark.parametrize(
    ("driver", "name"),
    [("AAIGrid", "p.asc"), ("EHdr", "p.bil"), ("HFA", "p.img"), ("GPKG", "p.gpkg")],
)
CASE = """
model.compartments = ["S", "I"]
flows.marking = "S -> I: rate * S"
grid.raster = "people.tif"
parameters = { rate = 0, people = { raster = "people.tif", values = "counts" } }
initial.S = "people"
time.end = 2
output.every = 1
"""
OUTLINE = "grid.outline=shapes.geojson"
REGIONS = "regions={file='shapes.geojson',name='code'}"


def write_raster(values, place=METRES, name="people.tif", driver="GTiff", **options):
    """The first row of `values` is the file's first. NaN stands for no data."""
    values = np.nan_to_num(np.asarray(values, float), nan=NO_DATA)
    options = {"dtype": "float64", "nodata": NO_DATA, **place, **options}
    with rasterio.open(name, "w", driver, *values.shape[::-1], 1, **options) as file:
        file.write(values, 1)


def ring(left, top, right, bottom, place=METRES):
    """A rectangle of the raster's cells, in longitude and latitude."""
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    x, y = rasterio.transform.xy(place["transform"], *np.transpose(corners)[::-1], offset="ul")
    return np.transpose(rasterio.warp.transform(place["crs"], "EPSG:4326", x, y)).tolist()


def write_polygons(*labelled, kind="Polygon", **members):
    features = [
        {
            "type": "Feature",
            "properties": {"code": code},
            "geometry": {"type": kind, "coordinates": coordinates},
        }
        for code, coordinates in labelled
    ]
    collection = {"type": "FeatureCollection", "features": features, **members}
    Path("shapes.geojson").write_text(json.dumps(collection), encoding="utf-8")


def arguments(settings):
    return ["case.toml", *(word for setting in settings for word in ("--set", setting))]


class Result:
    """Arrays are north-up, as the rasters are written."""

    def __init__(self, summary):
        self.summary, self.warnings = summary, "\n".join(summary["warnings"])
        with h5py.File("case.h5") as file:
            self.x, self.y = file["x"][()], file["y"][()][::-1]
            self.area = file["weight"][()][::-1]
            self.density = {name: file[name][()][:, ::-1] for name in "SI"}
        self.people = {name: density * self.area for name, density in self.density.items()}


@pytest.fixture
def run(epifront):
    epifront.write("case.toml", CASE)
    return lambda *settings: Result(epifront.json("run", *arguments(settings)))


@pytest.fixture
def refusal(epifront):
    epifront.write("case.toml", CASE)
    return lambda *settings: epifront.refusal("run", *arguments(settings))


@pytest.fixture
def people():
    """Land with a lake and an empty cell, and an island in the east."""
    counts = np.random.default_rng(1).integers(1, 1000, (11, 14)).astype(float)
    counts[4:6, 3:6] = counts[:, 10] = counts[:3, 11:] = np.nan
    counts[8, 2] = 0
    return counts


def blocks(counts, size):
    padded = np.pad(counts, [(0, -length % size) for length in counts.shape])
    return np.nansum(padded.reshape(-1, size, padded.shape[1] // size, size), axis=(1, 3))


def field(name, values):
    return f"{name}={{raster='field.tif',values='{values}'}}"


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


@BOTH_SYSTEMS
@pytest.mark.parametrize("coarsen", [1, 2, 4])
def test_coarsen_keeps_every_person_inside_the_outline(run, people, place, coarsen):
    write_raster(people, place)
    write_polygons(("a", [ring(1, 1, 13, 10, place), ring(7, 6, 9, 9, place)]))
    inside = np.zeros_like(people)
    inside[1:10, 1:13] = 1
    inside[6:9, 7:9] = 0
    result = run(OUTLINE, f"grid.coarsen={coarsen}")
    expected = blocks(people * inside, coarsen)
    np.testing.assert_allclose(np.nan_to_num(result.people["S"][0]), expected, rtol=1e-13)
    np.testing.assert_array_equal(result.area > 0, blocks(inside * (people >= 0), coarsen) > 0)
    assert f"{np.nansum(people * (1 - inside)):.0f} of its counts" in result.warnings


def test_a_mask_cuts_a_map_too(run, people):
    write_raster(people)
    assert run("grid.mask=x < 503000").summary["final"]["S"] == pytest.approx(people[:, :3].sum())


@BOTH_SYSTEMS
def test_regions_have_their_totals_and_flows_under_labels_that_stay_text(
    run, epifront, people, place
):
    write_raster(people, place)
    labels = ["012", "12", 'Forlì, "centro"', "012"]
    edges = [(0, 2), (2, 7), (7, 10), (10, 14)]
    rings = [[ring(left, 0, right, 11, place)] for left, right in edges]
    write_polygons(*zip(labels, rings, strict=True))
    assert run(REGIONS, "parameters.rate=0.5").warnings == ""
    sums = [np.nansum(people[:, left:right]) for left, right in edges]
    totals = np.array([sums[0] + sums[3], sums[1], sums[2]])
    with h5py.File("case.h5") as file:
        assert [label.decode() for label in file["regions/region"]] == labels[:3]
        np.testing.assert_allclose(file["regions/S"][0], totals, rtol=1e-13)
        np.testing.assert_allclose(file["regions/marking"][2], totals * (1 - np.exp(-1)), rtol=1e-3)
    table = csv.DictReader(io.StringIO(epifront("export", "case.h5", "--regions").stdout))
    assert [row["region"] for row in table][:3] == labels[:3]


@pytest.mark.parametrize("name", ["shapes.shp", "shapes.gpkg"])
def test_other_vector_formats_are_read_in_their_own_coordinates(run, name):
    write_raster(np.ones((4, 6)))
    write_polygons(("007", [ring(0, 0, 2, 4)]), ("Cantù", [ring(2, 0, 6, 4)]))
    subprocess.run(["ogr2ogr", "-t_srs", "EPSG:3035", name, "shapes.geojson"], check=True)
    run(f"regions.file={name}")
    with h5py.File("case.h5") as file:
        assert [label.decode() for label in file["regions/region"]] == ["007", "Cantù"]
        np.testing.assert_allclose(file["regions/S"][0], [8, 16])


def test_a_shapefile_that_is_cut_short_or_lacks_its_prj_is_refused(refusal):
    write_raster(np.ones((4, 6)))
    write_polygons(("a", [ring(0, 0, 2, 4)]), ("b", [ring(2, 0, 6, 4)]))
    subprocess.run(["ogr2ogr", "shapes.shp", "shapes.geojson"], check=True)
    Path("shapes.shp").write_bytes(Path("shapes.shp").read_bytes()[:-20])
    assert "is damaged or cut short" in refusal("grid.outline=shapes.shp")
    Path("shapes.prj").unlink()
    assert "has no coordinate system" in refusal("grid.outline=shapes.shp")


def test_a_coarse_cell_belongs_to_the_region_with_most_of_it(run):
    write_raster(np.ones((6, 9)))
    write_polygons(("west", [ring(0, 0, 4, 6)]), ("east", [ring(4, 0, 9, 6)]))
    run(REGIONS, "grid.coarsen=3")
    with h5py.File("case.h5") as file:
        np.testing.assert_allclose(file["regions/S"][0], [18, 36])


def test_regions_that_overlap_or_leave_gaps_or_have_no_cell_are_reported(run):
    write_raster(np.ones((4, 6)))
    write_polygons(
        ("a", [ring(0, 0, 3, 4)]), ("b", [ring(2, 0, 5, 4)]), ("far", [ring(20, 0, 25, 4)])
    )
    warnings = run(REGIONS).warnings
    for words in "overlap", "4 of the domain's 24 cells in no region", "'far'":
        assert words in warnings
    with h5py.File("case.h5") as file:
        np.testing.assert_allclose(file["regions/S"][0], [12, 8, 0])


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


def test_a_projection_that_stretches_lengths_is_reported(run):
    write_raster(np.ones((2, 2)), crs="EPSG:3857", transform=Affine(1e3, 0, 0, 0, -1e3, 8.4e6))
    assert "multiplies lengths by 2.00" in run().warnings


@BOTH_SYSTEMS
def test_gdal_places_the_result_where_the_raster_was(run, people, place):
    write_raster(people, place)
    result = run()
    with rasterio.open("netcdf:case.h5:S") as file:
        assert file.crs == rasterio.CRS.from_string(place["crs"])
        assert file.transform.almost_equals(place["transform"])
        np.testing.assert_array_equal(file.read(1), result.density["S"][0])


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (np.ones((3, 3)), {"crs": None}, "has no coordinate system"),
        (np.ones((3, 3)), {"transform": None}, "does not say where its cells lie"),
        (np.ones((3, 3)), {"transform": Affine(9, 1, 5e5, 1, -9, 5e6)}, "is rotated"),
        (np.ones((3, 3)), {"crs": "EPSG:4326"}, "beyond a pole"),
        (np.ones((1, 3)), {}, "at least 2 by 2"),
        (np.full((3, 3), np.nan), {}, "has no data in any cell"),
        ([[1, np.nan], [1, 1]], {"nodata": None}, "-a_nodata -9999"),
    ],
)
def test_a_faulty_raster_is_refused(refusal, values, options, words):
    write_raster(values, **options)
    message = refusal()
    assert words in message
    assert "case.toml:" in message
    assert "people.tif" in message


@pytest.mark.parametrize("kept", [20, 150, 3000, -1])
@pytest.mark.parametrize("compress", [None, "deflate"])
def test_a_raster_that_is_cut_short_is_refused(refusal, kept, compress):
    write_raster(np.random.default_rng(3).random((60, 60)), compress=compress)
    Path("people.tif").write_bytes(Path("people.tif").read_bytes()[:kept])
    message = refusal()
    assert "is damaged or cut short" in message
    assert len(message.splitlines()) == 1


@OTHER_FORMATS
def test_a_raster_of_another_format_that_is_cut_short_is_refused(refusal, driver, name):
    write_raster(
        np.random.default_rng(3).random((200, 200)), DEGREES, name, driver, dtype="float32"
    )
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size // 2])
    write_raster(np.ones((2, 2)), DEGREES, transform=Affine(0.02, 0, 9, 0, -0.01, 44.05))
    for key in "grid.raster", "parameters.people.raster":
        assert "is damaged or cut short" in refusal(f"{key}={name}")


@pytest.mark.parametrize("side", [20_000, 60_000, 2_000_000_000])
def test_a_header_that_claims_a_huge_size_is_refused_in_little_memory(epifront, side):
    write_raster(np.ones((8, 8)), compress="deflate")
    content = Path("people.tif").read_bytes()
    for tag in 256, 257:  # The width and the height, as one short each.
        claim = struct.pack("<HHII", tag, 4, 1, side)
        content = content.replace(struct.pack("<HHII", tag, 3, 1, 8), claim)
    Path("people.tif").write_bytes(content)
    epifront.write("case.toml", CASE)

    def limit_memory():
        resource.setrlimit(resource.RLIMIT_DATA, (200_000_000, 200_000_000))

    sanitized = b"__asan_init" in epifront.path.read_bytes()
    finished = epifront(
        "run", "case.toml", status=2, preexec_fn=None if sanitized else limit_memory
    )
    assert "people.tif" in finished.stderr


def test_files_that_do_not_overlap_the_grid_are_refused(refusal, people):
    write_raster(people)
    write_raster(people, DEGREES, "field.tif")
    write_polygons(("a", [ring(50, 0, 60, 5)]))
    for setting in (
        field("initial.I", "counts"),
        field("parameters.rate", "plain"),
        OUTLINE,
        REGIONS,
    ):
        message = refusal(setting)
        assert "does not overlap the grid" in message
        assert "x from 500000 to 514000" in message


def test_a_seed_in_the_sea_is_refused(refusal, people):
    write_raster(people)
    message = refusal("initial.I={at=[510500,4995500],amount=1}")
    assert "initial.I" in message
    assert "outside the domain" in message


def test_faulty_polygons_are_refused(refusal, people):
    write_raster(people)
    write_polygons(("a", [ring(0, 0, 5, 5)]), (None, [ring(5, 0, 9, 5)]))
    assert "did you mean 'code'?" in refusal(REGIONS, "regions.name=Code")
    assert "no 'code' for its polygon number 2" in refusal(REGIONS)
    Path("shapes.geojson").write_bytes(Path("shapes.geojson").read_bytes()[:-60])
    assert "is damaged or cut short" in refusal(OUTLINE)
    write_polygons(("a", ring(0, 0, 5, 5)), kind="LineString")
    assert "only polygons" in refusal(OUTLINE)
    assert "is not a GeoJSON file" in refusal("grid.outline=people.tif")


def test_only_local_files_of_plain_formats_are_opened(refusal, people, tmp_path):
    write_raster(people)
    nowhere = (tmp_path / "absent.tif").as_uri()
    for path in nowhere, f"/vsizip/{tmp_path}/absent.zip/people.tif":
        assert "is not a local file" in refusal(f"grid.raster={path}")
    assert "No such file" in refusal("grid.raster=GTIFF_DIR:1:people.tif")
    Path("mosaic.tif").write_text(
        '<VRTDataset rasterXSize="14" rasterYSize="11"><VRTRasterBand band="1"><SimpleSource>'
        "<SourceFilename>people.tif</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    assert "is not a GeoTIFF" in refusal("grid.raster=mosaic.tif")


def test_a_link_to_a_coordinate_system_is_not_followed(refusal, people):
    write_raster(people)
    Path("system.prj").write_text(rasterio.CRS.from_epsg(4326).to_wkt())
    with HTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler) as server:
        link = {"href": f"http://127.0.0.1:{server.server_port}/system.prj"}
        write_polygons(("a", [ring(0, 0, 5, 5)]), crs={"type": "link", "properties": link})
        assert "refers to a URL" in refusal(OUTLINE)
        waiting, _, _ = select.select([server], [], [], 0)
        assert not waiting


def test_a_raster_field_needs_a_map(refusal):
    assert "set grid.raster" in refusal("grid={x=[0,1],y=[0,1],intervals=[2,2]}")


def test_only_a_case_with_a_map_loads_gdal(epifront, cases):
    def loads_gdal(case):
        return "libgdal" in epifront("check", case, env={"LD_DEBUG": "files"}).stderr

    assert loads_gdal(cases / "italy/italy.toml")
    assert not loads_gdal(cases / "seir-2d.toml")
