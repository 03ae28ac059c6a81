import codecs
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cryocycle.cases import load
from cryocycle.cases.case_file import MAX_BYTES, bundled_cases
from cryocycle.core.errors import InputError

TEXT = """\
format = 1
model = "brayton"
fluid = "helium"
title = "Kühler"

[supply]
pressure = "1.72 MPa"
temperature = "-213.15 °C"
flow = "1000000 µg/s"
pressure_ratio = 1.2

[recuperator]
ua = "600 W/K"

[turbine]
efficiency = 0.7

[load]
duty = "1 W"
"""
VALUES = {
    "supply.pressure": 1.72e6,
    "supply.temperature": 60,
    "supply.flow": 1e-3,
    "supply.pressure_ratio": 1.2,
    "recuperator.ua": 600,
    "turbine.efficiency": 0.7,
    "load.duty": 1,
}


@pytest.fixture
def read(tmp_path):
    def load_text(content):
        path = tmp_path / "mine.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path)

    return load_text


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end(read, encoding, ending):
    case = read(TEXT.replace("\n", ending).encode(encoding))
    assert (case.values, case.title) == (VALUES, "Kühler")


@pytest.mark.parametrize(
    ("title", "encoding"), [("冷却器", "gbk"), ("表示クーラー", "cp932"), ("냉각기", "cp949")]
)
def test_an_east_asian_code_page_is_told_by_its_units(read, title, encoding):
    case = read(TEXT.replace("Kühler", title).replace("µ", "\u03bc").encode(encoding))
    assert (case.values, case.title) == (VALUES, title)


def test_a_guessed_code_page_is_reported_if_it_could_matter(read, caplog):
    read(TEXT.replace("Kühler", "Cooler").encode("cp1251"))
    assert not caplog.text
    assert read(TEXT.replace("Kühler", "Ступень").encode("cp1251")).values == VALUES
    assert "mine.toml is not UTF-8 and was read as cp1252" in caplog.text


def test_a_stray_byte_does_not_spoil_the_units(read):
    case = read(TEXT.encode().replace("ü".encode(), b"\xfc"))
    assert (case.values, case.title) == (VALUES, "Kühler")


def test_any_letter_case_and_spelling(read):
    text = TEXT.replace("[supply]", "[Supply]").replace("pressure_ratio", "Pressure-Ratio")
    text = text.replace('fluid = "helium"', 'FLUID = "He"').replace('"brayton"', '"Brayton"')
    case = read(text)
    assert (case.values, case.fluid, case.model) == (VALUES, "helium", "brayton")


def test_all_problems_come_at_once_each_with_its_file(read):
    text = TEXT.replace("1.72 MPa", "1.7 mpa").replace("600 W/K", "1,200 W/K")
    text = text.replace("0.7", "1.7").replace("duty", "dutty").replace("helium", "helum")
    with pytest.raises(InputError) as caught:
        read(text)
    problems = caught.value.problems
    assert all("mine.toml: " in problem for problem in problems)
    for expected in (
        'supply.pressure is "1.7 mpa"',
        'recuperator.ua is "1,200 W/K"',
        "turbine.efficiency is 1.7, but must be",
        "Did you mean load.duty?",
        "Did you mean helium?",
    ):
        assert sum(expected in problem for problem in problems) == 1, expected
    assert not any("supply.pressure is missing" in problem for problem in problems)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"1.72 MPa"', "1.72 MPa", 'line 7.*in quotes: pressure = "1.72 MPa"'),
        ('"1.72 MPa"', "\u201c1.72 MPa\u201d", "line 7.*straight quotes"),
        ("ua = ", "ua = 1\nua = ", "line 14.*twice"),
        ("ua = ", "UA = 1\nua = ", "recuperator.ua is given twice"),
        ("format = 1", "format = 2", "format is 2.*reads format 1"),
        ('model = "brayton"', "", "model is missing.*brayton"),
        ('"brayton"', '"braiton"', "Did you mean brayton"),
        ("0.7", "nan", "turbine.efficiency is nan.*finite"),
        ("0.7", "1979-05-27", "turbine.efficiency is 1979-05-27"),
        ("-213.15 °C", "1.8 K", "helium"),
        ("[supply]", "", "Did you mean supply.pressure"),
        ('duty = "1 W"', 'duty = "free"', "too few"),
        ('duty = "1 W"', 'duty = 1\ntemperature = "15 K"', "too many.*load.duty"),
        ('duty = "1 W"', 'duty = 1\n[optimize]\nminimize = "load.temp"', "mean load.temperature"),
        ('duty = "1 W"', "duty = 1\n[optimize]\nvary = { supply.flow = 1 }", r"\[FROM, TO\]"),
        ('duty = "1 W"', "duty = 1\n[optimize]\nlimit = 1", "optimize.limit is not understood"),
    ],
)
def test_a_mistake_is_explained(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(TEXT.replace(old, new))


PAST_LIMITS = {
    "size": ("#" * MAX_BYTES + "\n" + TEXT, "larger than"),
    "dots": ("a." * 50_000 + "a = 1", "dots and brackets"),
    "brackets": ("a = " + "[\n" * 50_000, "nested too deeply"),
    "tables": (TEXT + "a = {b = {c = {d = {e = {f = {g = 1}}}}}}", "nests tables"),
    "names": (TEXT + "".join(f"x{k} = 1\n" for k in range(5000)), "at most 2000"),
    "problems": (TEXT + "".join(f"x{k} = 1\n" for k in range(1000)), "more problems"),
    "digits": (TEXT.replace("0.7", "9" * 100_000), "too many digits"),
    "hexadecimal": (TEXT.replace("0.7", "0x" + "f" * 100_000), "too many digits"),
    "power": (TEXT.replace("-213.15 °C", "9**9**9 K"), "not evaluated"),
    "cells": (TEXT.replace("ua =", "cells = 1_000_000_000\nua ="), "cells.*at most"),
    "title": (TEXT.replace("Kühler", "x" * 10_000), "at most 500"),
}


@pytest.mark.parametrize("limit", PAST_LIMITS)
def test_input_past_a_limit_is_refused(read, limit):
    text, message = PAST_LIMITS[limit]
    with pytest.raises(InputError, match=message):
        read(text)


def test_what_is_not_a_case_file(read, tmp_path):
    with pytest.raises(InputError, match="Did you mean brayton-cycle"):
        load("brayton-cylce")
    with pytest.raises(InputError, match="directory"):
        load(tmp_path)
    with pytest.raises(InputError, match="workbook"):
        read(b"PK\x03\x04 and the rest")
    with pytest.raises(InputError, match="damaged"):
        read(codecs.BOM_UTF16_LE + b"odd")


@pytest.mark.parametrize("name", bundled_cases())
def test_a_bundled_case_reads_the_same_after_saving(name, tmp_path):
    case = load(name)
    case.save(tmp_path / "copy.toml")
    copy = load(str(tmp_path / "copy.toml"))
    assert case.title
    assert (copy.entries.values, copy.fluid) == (case.entries.values, case.fluid)


@given(st.text(max_size=30))
def test_any_title_survives_saving(title):
    text = load("brayton-cycle").replace({"title": title}).to_toml()
    assert tomllib.loads(text).get("title", "") == title


literals = st.sampled_from(
    [
        *("0", "-1", "1e400", "nan", "true", "[]", "[1, 2]", '["1 W", [2]]', "{}", "{ min = 1 }"),
        *(
            '""',
            '"free"',
            '"default"',
            '"load.duty"',
            '"1:2"',
            '"3 g/s"',
            '"\\u001b[2J"',
            "12:00:00",
        ),
    ]
)
keys = st.sampled_from(
    [
        *VALUES,
        *("format", "model", "fluid", "title", "supply", '""', "load.temperature", "optimize"),
        *("recuperator.cells", "optimize.minimize", "optimize.vary", "optimize.vary.supply.flow"),
        *("optimize.limits.load.temperature", "optimize.limits.optimize.vary.load.duty.min"),
    ]
)


@st.composite
def altered_cases(draw):
    entries = {"model": '"brayton"'} | VALUES | draw(st.dictionaries(keys, literals, max_size=3))
    data = "\n".join(f"{key} = {value}" for key, value in entries.items()).encode()
    cut = draw(st.integers(0, len(data)))
    return data[:cut] + draw(st.just(b"") | st.binary(max_size=3)) + data[cut:]


@settings(max_examples=400)
@given(altered_cases() | st.binary(max_size=60))
def test_any_file_ends_in_a_valid_case_or_a_clear_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "altered.toml"
    path.write_bytes(data)
    try:
        spec = load(path).spec
    except InputError as error:
        assert all(problem.startswith(str(path)) for problem in error.problems)
        assert "\x1b" not in str(error)
    else:
        assert all(value in spec.quantities[name].range for name, value in spec.inputs.items())
        assert len(spec.free) == len(spec.targets)
