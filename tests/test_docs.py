"""Runs the manual: each page's blocks in order, in an empty folder.

A ``toml`` block with a title is saved under that name. Each line of a ``text output`` block must
be in what the block before it printed.
"""

import contextlib
import importlib
import inspect
import io
import re
import runpy
import shlex
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from cryocycle.cases import load
from tests.cli.running import run
from tests.release.offered import PACKAGES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
QUICK = {"README.md", "first-cooler.md", "architecture.md"}
#: The README's set-up lines. `.ci/run` runs one, and test_packaging.py the other.
SET_UP = "python3 -m venv"


def text_of(page):
    return page.read_text(encoding="utf-8")


def run_commands(lines):
    printed = ""
    for line in lines.splitlines():
        if not line.startswith(SET_UP):
            program, *arguments = shlex.split(line, comments=True)
            assert program == "cryocycle", line
            printed += run(*arguments).stdout
    return printed


def run_python(code, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return printed.getvalue()


def read_toml(text, note):
    title = re.fullmatch(r'title="(.+)"', note)
    path = Path(title[1] if title else "snippet.toml")
    path.write_text(text, encoding="utf-8")
    if "model" in tomllib.loads(text):
        load(path)


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, id=p.name, marks=() if p.name in QUICK else pytest.mark.slow) for p in PAGES],
)
def test_every_block_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, printed = {"__name__": "manual"}, ""
    for language, note, body in BLOCK.findall(text_of(page)):
        if language == "sh":
            printed = run_commands(body)
        elif language == "python":
            printed = run_python(body, namespace)
        elif language == "toml":
            read_toml(body, note)
        else:
            assert language == "text"
            for line in body.splitlines() if note == "output" else ():
                assert " ".join(line.split()) in " ".join(printed.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_test_paths_exist(page):
    prose = BLOCK.sub("", text_of(page))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]+))?\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)$", text_of(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for path in re.findall(r"\btests/[\w/.]*\w", prose):
        assert (ROOT / path).exists(), path


def test_the_page_of_unit_types_is_current():
    generator = runpy.run_path(str(ROOT / "docs/unit_types.py"))
    assert text_of(generator["PAGE"]) == generator["page"](), "Run python docs/unit_types.py"


def public_parts(package):
    """Each exported name, and each public method and property of the exported classes."""
    for name in package.__all__:
        item = getattr(package, name)
        yield name, item
        for owner in item.__mro__ if inspect.isclass(item) else ():
            if owner.__module__.startswith("cryocycle."):
                for key, member in vars(owner).items():
                    if not key.startswith("_") and hasattr(member, "__get__"):
                        yield key, member


@pytest.mark.parametrize("name", PACKAGES)
def test_the_api_page_has_every_public_name_and_parameter(name):
    sections = re.split(r"^## ", BLOCK.sub("", text_of(ROOT / "docs/api.md")), flags=re.MULTILINE)
    [section] = [text for text in sections[1:] if f"`cryocycle.{name}`" in text]
    missing = []
    for key, item in public_parts(importlib.import_module(f"cryocycle.{name}")):
        calls = re.findall(rf"`{key}(?:\(([^`]*)\))?`", section)
        wanted = set(inspect.signature(item).parameters) if inspect.isfunction(item) else set()
        if not any(wanted - {"self"} <= set(re.findall(r"\w+", call)) for call in calls):
            missing.append(key)
    assert missing == []


@pytest.mark.slow
def test_the_dask_commands_run(tmp_path):
    [block] = [b for _, _, b in BLOCK.findall(text_of(ROOT / "docs/sweeps.md")) if "dask" in b]
    for documented in ("8786", "8787"):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = str(probe.getsockname()[1])
        block = block.replace(documented, port)
        if documented == "8786":
            block = block.replace("dask scheduler", f"dask scheduler --port {port}")
    *servers, sweep = (
        [str(Path(sys.executable).with_name(program)), *arguments]
        for program, *arguments in map(shlex.split, block.splitlines())
    )
    running = [subprocess.Popen(command, cwd=tmp_path) for command in servers]
    try:
        subprocess.run(sweep, cwd=tmp_path, check=True, timeout=600)
    finally:
        for process in reversed(running):
            process.terminate()
            process.wait(60)
    assert (tmp_path / "far.csv").read_text(encoding="utf-8").count(",solved,") == 100
