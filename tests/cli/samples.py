"""Small cases that several test files share."""

import json

import numpy as np
import rasterio

SIR = """
[model]
compartments = ["S", "I", "R"]
infected = ["I"]
[flows]
infection = "S -> I: beta * S * I / N"
recovery = "I -> R: gamma * I"
[parameters]
beta = 1.5
gamma = 0.5
[time]
end = 5
[output]
every = 1
snapshots_every = 2
[initial]
S = 990
I = 10
"""

# These two follow SIR, whose last table they continue.
LINE = """R = "x^2"
[grid]
x = [-3, 9]
intervals = 6
[diffusion]
R = 1
"""

PLANE = """R = "x^2 + 10 * y"
[grid]
x = [-3, 9]
y = [10, 12]
intervals = [6, 4]
[diffusion]
R = 1
"""

CORNERS = {"EPSG:4326": (9, 46, 0.25, 0.125), "EPSG:32632": (512_345.5, 5_067_890.25, 2000, 1000)}


def write_map(epifront, system, labels=("west", "east")):
    """A raster of 6 by 4 cells with a lake, in two regions. Returns its case."""
    west, north, width, height = CORNERS[system]
    people = np.arange(100.0, 124).reshape(4, 6)
    people[1, 4] = -1
    place = {"crs": system, "transform": rasterio.Affine(width, 0, west, 0, -height, north)}
    with rasterio.open(
        "people.tif", "w", "GTiff", 6, 4, 1, dtype="float64", nodata=-1, **place
    ) as file:
        file.write(people, 1)

    def half(index, label):
        left, right = west + 3 * width * index, west + 3 * width * (index + 1)
        south = north - 4 * height
        ring = [[left, south], [right, south], [right, north], [left, north], [left, south]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"code": label}, "geometry": shape}

    regions = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": system}},
        "features": [half(index, label) for index, label in enumerate(labels)],
    }
    epifront.write("regions.geojson", json.dumps(regions))
    return epifront.write(
        "map.toml",
        'grid.raster = "people.tif"\nregions = { file = "regions.geojson", name = "code" }'
        + SIR.replace("S = 990", 'S = { raster = "people.tif", values = "counts" }'),
    )
