import base64
import io
import re
from html.parser import HTMLParser
from pathlib import Path

import pandas
import pytest
from fontTools.ttLib import TTFont

from cryocycle.cases import load
from cryocycle.cli.report import write_report
from cryocycle.core.errors import InputError
from tests.cli import outcomes
from tests.cli.running import run, run_json


class Page(HTMLParser):
    """The elements of a page in order, and the rows of its tables by heading."""

    def __init__(self, path):
        super().__init__()
        self.source = Path(path).read_text(encoding="utf-8")
        self.elements, self.tables = [], {}
        self._inside = False
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        if tag in ("wbr", "mark", "b", "bdi"):
            return
        self.elements.append({"tag": tag, "text": "", **dict(attributes)})
        self._inside = True
        if tag == "tr":
            self.tables.setdefault(self.texts("h2")[-1], []).append([])

    def handle_data(self, data):
        if self._inside:
            self.elements[-1]["text"] += data

    def handle_endtag(self, tag):
        self._inside &= tag != self.elements[-1]["tag"]
        if tag in ("td", "th"):
            self.tables[self.texts("h2")[-1]][-1].append(self.elements[-1]["text"])

    def texts(self, tag):
        return [element["text"] for element in self.elements if element["tag"] == tag]

    def rows(self, title):
        return {row[0]: row[1:] for row in self.tables[title][1:]}

    @property
    def figures(self):
        return [element["id"] for element in self.elements if element["tag"] == "figure"]


def page_of(outcome):
    write_report(outcome, "report.html")
    return Page("report.html")


@pytest.fixture(scope="module")
def turbine(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "turbine.html"
    return run_json("solve", "turbine-nitrogen", "--report", path), Page(path)


def test_the_page_has_the_commands_answer_its_warnings_and_its_standing(turbine):
    answer, page = turbine
    assert f"{answer['values']['turbine.power']:.5g} W" in page.texts("strong")
    assert "vanes-overlap-wheel" in page.texts("code")
    assert "calculations and publications, not validated on hardware" in page.source
    assert page.texts("h2")[0] == "Warnings"
    assert page.figures == ["triangles-turbine", "section-turbine"]
    exhaust = answer["streams"][1]
    assert page.rows("Streams")["2"][:4:3] == ["exhaust", f"{exhaust['temperature']:.3f}"]
    shown = {*page.texts("td"), *page.texts("code")}
    assert set(answer["values"]) <= shown


def test_the_page_needs_no_other_file(turbine):
    _, page = turbine
    ids = [element["id"] for element in page.elements if "id" in element]
    assert len(ids) == len(set(ids))
    links = [e[key] for e in page.elements for key in ("href", "xlink:href", "src") if key in e]
    links += re.findall(r"url\(([^)]*)\)", page.source)
    assert links
    assert all(link.startswith("data:") or link.removeprefix("#") in ids for link in links)
    font = TTFont(io.BytesIO(base64.b64decode(re.search(r"woff;base64,([^)]*)", page.source)[1])))
    assert set(map(ord, "".join(page.texts("text")))) <= set(font.getBestCmap())


def test_the_same_result_gives_the_same_page():
    assert page_of(outcomes.screened()).source == page_of(outcomes.screened()).source


def test_assumed_inputs_are_marked_until_they_are_changed():
    Path("mine.toml").write_text(
        'model = "turbine"\nfluid = "nitrogen"\n'
        '[Supply]  # Assumed\npressure = "6 bar"\ntemperature = "122 K"\nflow = "23 g/s"\n'
        '[exhaust]\npressure = "1.5 bar"  # measured, not assumed\n'
        "[turbine]\nefficiency = 0.75  # assumed\n"
    )
    case = load("mine.toml").replace({"supply.flow": "30 g/s"})
    marked = {"supply.pressure", "supply.temperature", "turbine.efficiency"}
    assert case.assumed.intersection(case.values) == marked
    case.save("saved.toml")
    assert load("saved.toml").assumed == case.assumed

    inputs = page_of(case.screen()).rows("Inputs")
    assert {name for name in case.values if inputs[name][1] == "assumed"} == marked
    assert inputs["supply.flow"][:2] == ["30 g/s", ""]
    assert inputs["screen.mach_limit"][1] == "assumed"


def test_an_optimisation_shows_before_and_after_and_what_binds():
    result = outcomes.optimised("brayton-optimum")
    page = page_of(result)
    change = [f"{r['load.temperature']:.5g} K" for r in (result.before, result)]
    assert page.rows("Least load.temperature")["load.temperature"] == change
    assert page.rows("Limits that bind")["supply.flow"][0] == "at most 2 g/s"
    assert page.rows("Inputs")["rotor.radius"][1] == "optimised"
    assert "This optimum is local." in page.source


def test_a_sweep_gives_the_reason_for_each_failure():
    run("sweep", "brayton-cycle", "--vary", "load.duty=-1:2:4", "--report", "sweep.html")
    page = Page("sweep.html")
    assert "3 of 4" in page.texts("strong")
    [(place, reason)] = page.rows("Why points failed").values()
    assert place == "load.duty = -1 W" and "must be at least 0" in reason
    assert page.tables["Points"][0][1:3] == ["load.duty (W)", "load.temperature (K)"]
    assert page.rows("Points")["2"][:2] == ["1", "13.049"]
    held = page.rows("Inputs held fixed")
    assert held["recuperator.ua"][:2] == ["600 W/K", "assumed"]
    assert "load.duty" not in held


def test_a_large_sweep_gives_a_small_page():
    small = outcomes.swept_line()
    large = pandas.concat([small] * 2000, ignore_index=True)
    large.attrs = small.attrs
    page = page_of(large)
    assert "These are the first 200 of 10000." in page.source
    assert len(page.source) < 1e6


def test_a_simulation_is_reported_by_the_command():
    run("simulate", "piston-stage1", "--cycles", 3, "--report", "run.html")
    page = Page("run.html")
    assert page.figures == ["history", "indicator-cycle-3"]
    assert "Simulation of 3 cycles" in page.source


@pytest.mark.filterwarnings("error:Glyph")
def test_users_text_stays_text():
    frame = outcomes.swept_awkward()
    page = page_of(frame)
    assert page.texts("title") == page.texts("h1") == [frame.attrs["title"]]
    assert not page.texts("script")
    for place in ("td", "text"):
        assert set(outcomes.AWKWARD) <= set(page.texts(place))


def test_control_characters_cannot_reorder_or_hide_text():
    frame = outcomes.swept_line().iloc[:0]
    frame.attrs["title"] = "a\u202eb\x1b[2J{{ 1 + 1 }}"
    assert page_of(frame).texts("h1") == ["a\\u202eb\\x1b[2J{{ 1 + 1 }}"]


def test_a_failure_leaves_the_old_page():
    Path("report.html").write_text("old")
    with pytest.raises(InputError):
        write_report(load("brayton-cycle"), "report.html")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]
