"""Schedules and fit data from tables as people save them."""

import numpy as np
import pytest

CASE = """
# Doses, día a día
model.compartments = ["V"]
flows.doses = "-> V: daily"
parameters.daily = { table = "doses.csv", time = "día", column = "doses" }
time = { start_date = 2020-02-24, end = 2020-03-05 }
"""
ROWS = "día,doses\n2020-02-24,0.5\n2020-02-28,1200.25\n2020-03-03,10\n"
GIVEN = 4 * 0.5 + 4 * 1200.25 + 2 * 10


@pytest.fixture
def save(epifront):
    def save(rows, encoding="utf-8", newline="\n"):
        for name, text in ("case.toml", CASE), ("doses.csv", rows):
            (epifront.folder / name).write_text(text, encoding=encoding, newline=newline)

    return save


def given(epifront, *arguments):
    return epifront.json("run", "case.toml", *arguments)["final"]["V"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_case_and_its_table_read_alike_in_any_encoding(epifront, save, encoding, newline):
    save(ROWS, encoding, newline)
    assert given(epifront) == pytest.approx(GIVEN, rel=1e-12)


def test_a_continental_spreadsheet_reads_like_the_plain_table(epifront, save):
    rows = (
        "Campaña;\n;\nDÍA; Doses\n03/03/2020;10\n24/02/2020;0,5\n25/02/2020;NA\n28/02/2020;1.200,25"
    )
    save(rows, "cp1252", "\r\n")
    assert given(epifront) == pytest.approx(GIVEN, rel=1e-12)


def test_a_linear_schedule_joins_its_rows(epifront, save):
    save(ROWS)
    expected = np.trapezoid([0.5, 1200.25, 10, 10], [0, 4, 8, 10])
    found = given(epifront, "--set", "parameters.daily.interpolation=linear")
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("rows", "key", "value", "expected"),
    [
        ("día,doses\n01/01/2020,0\n01/03/2020,1\n", "date_order", "day-first", 4),
        ("día,doses\n01/01/2020,0\n01/03/2020,1\n", "date_order", "month-first", 10),
        ("día;doses\n0;1.500\n", "decimal", ",", 15_000),
        ("día;doses\n0;1.500\n", "decimal", ".", 15),
    ],
)
def test_the_key_that_a_refusal_names_settles_the_doubt(epifront, save, rows, key, value, expected):
    save(rows)
    assert f"parameters.daily.{key}" in epifront.refusal("run", "case.toml")
    assert given(epifront, "--set", f"parameters.daily.{key}={value}") == pytest.approx(expected)


def test_another_code_page_can_be_stated(epifront, save):
    save(ROWS)
    (epifront.folder / "doses.csv").write_text(ROWS, encoding="cp850")
    assert "parameters.daily.encoding" in epifront.refusal("run", "case.toml")
    assert given(epifront, "--set", "parameters.daily.encoding=cp850") == pytest.approx(GIVEN)


def test_a_missing_or_oversized_table_is_refused_where_the_case_names_it(epifront, save):
    save(ROWS)
    with (epifront.folder / "doses.csv").open("r+b") as file:
        file.truncate(300_000_000)
    assert "larger than the limit" in epifront.refusal("run", "case.toml")
    (epifront.folder / "doses.csv").unlink()
    message = epifront.refusal("run", "case.toml")
    assert "case.toml:5" in message
    assert "parameters.daily.table: cannot read" in message


def test_fit_data_passes_through_the_same_reader(epifront):
    rows = "Sex\tDate\tTotal\n0\t28 Feb 2020\t10,0\n1\t26 Feb 2020\t99\n0\t26 Feb 2020\t5\n"
    (epifront.folder / "data.txt").write_text(rows + "0\t1 Mar 2020\t15\n", encoding="utf-16")
    fit = "fit = {data='data.txt', where={sex=0}, observe={total='V'}, parameters={daily={min=0}}}"
    epifront.write(
        "case.toml", CASE.replace("parameters.daily = {", "parameters.daily = 1 #") + fit
    )
    fitted = epifront.json("fit", "case.toml")["parameters"]["daily"]["value"]
    assert fitted == pytest.approx(2.5, rel=1e-6)
