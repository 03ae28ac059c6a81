import itertools
import math
import random

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cryocycle.cases import load
from cryocycle.cases.sweeps.points import Points, as_points
from cryocycle.core.errors import InputError

NAMES = ("load.duty", "supply.flow")
ROWS = [(0.5, 1e-3), (1.25, 1.2e-3)]


@pytest.fixture(scope="module")
def case():
    return load("brayton-cycle")


@pytest.fixture
def read(case, tmp_path):
    def read_table(text, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text.encode(encoding))
        return as_points(case, tmp_path / "points.csv")

    return read_table


@pytest.mark.parametrize(
    "text",
    [
        "load.duty,supply.flow\n0.5,0.001\n1.25,1.2e-3",
        "load.duty [mW], supply.flow (g/s)\n500, 1\n1250, 1.2\n",
        "load.duty / W,supply.flow in g/s\n0.5,1\n1.25,1.2\n",
        "load.duty [W],supply.flow\n-,g/s\n0.5,1\n1.25,1.2\n",
        "load.duty W,supply.flow g/s\n0.5,1\n1.25,1.2\n",
        "load.duty,supply.flow\nW,[g/s]\n0.5,1\n1.25,1.2\n",
        "load.duty,supply.flow [kg/s]\n500 mW,1 g/s\n1.25,0.0012\n",
        "Load.Duty;SUPPLY.FLOW [g/s]\r\n0,5;1\r\n1,250;1,200\r\n",
        "sep=;\nRuns for Monday;\n\nload.duty;supply.flow [g/s]\n;\n0,5;1\n\n1,25;1,2\n",
        'load.duty,supply.flow [g/s]\n"0,5",1\n"1,25","1,2"\n',
        "load.duty\tsupply.flow [g/s]\n0.5\t1\n# a remark\n1.25\t1.2\n",
        "load.duty,supply.flow [g/s]\n0.5,1\n#0.7,1\n#####\n#why not?\n1.25,1.2\n",
        ",load.duty,supply.flow [g/s],,\n,0.5,1,,\n,1.25,1.2,,\n,,,,\n",
        "Run,load.duty,supply.flow [g/s],Notes\n1,0.5,1,\n2,1.25,1.2,ask\n",
    ],
)
def test_tables_as_spreadsheets_save_them(read, text):
    points = read(text)
    assert (points.names, points.rows) == (NAMES, ROWS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_one_column_with_decimal_commas(read, encoding):
    points = read("supply.temperature [°C]\r\n-213,15\r\n-200\r\n", encoding)
    assert points.rows == [(60.0,), (73.15,)]


def test_an_empty_cell_keeps_the_value_of_the_case(read):
    assert read("load.duty,supply.flow\n2,\n").changes(0) == {"load.duty": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("recuperator.ua;load.duty\n1,200;1\n", "line 2.*ambiguous"),
        ("recuperator.ua;load.duty\n1.200;0,5\n", "line 2.*ambiguous"),
        ('recuperator.ua,load.duty\n"1,200",0.5\n', "line 2.*ambiguous"),
        ("load.duty,supply.flow\n0,5,0,001\n", "line 2.*semicolons"),
        ("load.duty,supply.flow\n1,0.001\n2", "line 3 does not have one value"),
        ("load.duty\n1\nNaN\n\nx\n", r"line 3: load.duty.*finite(.|\n)*line 5"),
        ("load.dutty\n1\n", "Did you mean load.duty"),
        ("load.duty,flow\n1,1\n", "Did you mean supply.flow"),
        ("load.duty [K]\n1\n", "column load.duty.*something else"),
        ("load.duty,Load.Duty\n1,2\n", "twice"),
        ("load.duty\n", "no points"),
        ("load.duty [W]\nmW\n1\n", 'line 2: load.duty is "mW"'),
        ("name,load.duty\na,1\nb,2\nTotal,3\n", "line 4 is a summary"),
        ("1,2\n3,4\n", "no header"),
        *(
            (f"load.duty;supply.flow\n1;0,001\n{error};0,002\n", "line 3 starts with .*spreadsheet")
            for error in ("#N/A", "#DIV/0!", "#NAME?", "#NV", "#¡VALOR!", "#N/D", "######")
        ),
        ("load.duty\n1\n#REF!\n", "line 3 starts with"),
        pytest.param("load.duty\n" + "1\n" * 1_000_001, "1,000,000", id="long"),
    ],
)
def test_a_table_that_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=f"points.csv.*{message}"):
        read(text)


CELLS = ["load.duty", "supply.flow [g/s]", "note", "1", "0,5", "1.200", "W", '"', "", "free", "#"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*CELLS, *",;\t\n\n"]), max_size=20).map("".join))
def test_any_table_ends_in_points_or_a_clear_error(case, tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        points = as_points(case, path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert {len(row) for row in points.rows} == {len(points.names)}


def test_python_gives_a_grid_or_the_points_themselves(case):
    grid = as_points(case, {"load.duty": range(2), "supply.flow": ["1 g/s", 2e-3]})
    assert grid.rows == [(0, 1e-3), (0, 2e-3), (1, 1e-3), (1, 2e-3)]
    frame = pd.DataFrame({"load.duty": [0.5, 1.25], "supply.flow [g/s]": [1, 1.2]})
    assert as_points(case, frame).rows == ROWS
    assert as_points(case, [dict(zip(NAMES, row, strict=True)) for row in ROWS]).rows == ROWS


def test_a_range_gives_the_same_floats_in_both_directions(case):
    up, down = (as_points(case, {"supply.flow": r}) for r in ("0.3g/s:3g/s:28", "3g/s:0.3g/s:28"))
    assert up.rows == down.rows[::-1] == [(k / 1e4,) for k in range(3, 31)]


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"load.duty": "0:2"}, "FROM:TO:COUNT"),
        ({"load.duty": "0:2:0"}, "FROM:TO:COUNT"),
        ({"load.duty": "0:2:1"}, "both ends"),
        ({"load.duty": [math.inf]}, "finite"),
        ({"load.duty": []}, "no points"),
        ({"supply.pressure": "4:20bar:3"}, "Give it a unit too"),
        ({"recuperator.cells": "10:20:4"}, "whole number"),
        ({"load.duty": "0:1:99999999999"}, "at most 1,000,000"),
        ({"load.duty": "0:1:2000", "supply.flow": "1:2:2000"}, "at most 1,000,000"),
        ({"load.duty": itertools.count()}, "at most 1,000,000"),
    ],
)
def test_a_bad_range_is_refused(case, axes, message):
    with pytest.raises(InputError, match=message):
        as_points(case, axes)


def steps(rows):
    tour = list(Points(("a", "b", "c")[: len(rows[0])], rows).tour())
    assert sorted(tour) == list(range(len(rows)))
    return [math.dist(rows[a], rows[b]) for a, b in itertools.pairwise(tour)]


def test_the_tour_of_a_shuffled_grid_moves_one_step_at_a_time():
    rows = list(itertools.product(*(map(float, range(count)) for count in (3, 5, 4))))
    random.Random(1).shuffle(rows)
    assert set(steps(rows)) == {1}


def test_the_tour_of_scattered_points_is_short():
    generator = random.Random(2)
    rows = [(generator.random(), generator.random()) for _ in range(900)]
    # The shortest tour of n points in a unit square is about 0.71 √n; a random one is 0.52 n.
    assert sum(steps(rows)) < 1.5 * math.sqrt(900)


def test_the_fluid_is_not_offered_as_its_own_correction(case):
    with pytest.raises(InputError, match="fluid belongs to the whole case"):
        as_points(case, {"fluid": ["helium", "neon"]})
