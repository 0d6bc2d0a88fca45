"""Data flows one way: each folder of src/ includes only itself and the folders before it."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
LAYERS = ["support", "expr", "model", "space", "integrate", "analysis", "study", "io", "cli"]
# The first layer that may use each library.
FIRST_USER = {
    r"toml|hdf5|H5|gdal|ogr|cpl_|nlohmann": "io",
    r"CLI/|iostream|termios|sys/ioctl|fmt/color": "cli",
}


def includes(text):
    """Each include's opening mark and its path."""
    return re.findall(r'^\s*#\s*include\s*([<"])([^>"]+)', text, re.MULTILINE)


def sources(folder):
    files = sorted(folder.rglob("*.[ch]pp"))
    assert files
    return files


def allowed(layer, header):
    folder = header.split("/")[0]
    first_users = [user for pattern, user in FIRST_USER.items() if re.match(pattern, header)]
    first = folder if folder in LAYERS else next(iter(first_users), LAYERS[0])
    return ".." not in header and LAYERS.index(first) <= LAYERS.index(layer)


@pytest.mark.parametrize(
    ("layer", "header", "expected"),
    [
        ("space", "model/model.hpp", True),
        ("model", "space/mesh.hpp", False),
        ("model", "../space/mesh.hpp", False),
        ("study", "hdf5.h", False),
        ("io", "toml++/toml.h", True),
        ("io", "iostream", False),
    ],
)
def test_the_rule_tells_good_includes_from_bad(layer, header, expected):
    assert allowed(layer, header) == expected


def test_every_folder_is_a_layer():
    assert {path.name for path in (ROOT / "src").iterdir() if path.is_dir()} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_includes_only_what_comes_before_it(layer):
    faults = [
        f"{path.relative_to(ROOT)} includes {header}"
        for path in sources(ROOT / "src" / layer)
        for _, header in includes(path.read_text())
        if not allowed(layer, header)
    ]
    assert faults == []


def test_public_headers_include_only_each_other_and_the_standard_library():
    faults = [
        f"{path.name} includes {header}"
        for path in sources(ROOT / "include")
        for mark, header in includes(path.read_text())
        if not re.fullmatch(r"<[a-z_]+|\"epifront/\w+\.hpp", mark + header)
    ]
    assert faults == []
