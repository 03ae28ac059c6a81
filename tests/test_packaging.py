import ast
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
#: The top-level folders, each of which may import only from those before it.
LAYERS = list(SETUP["package-dir"].values())


def run(*command, cwd, **keywords):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_package_is_listed():
    found = {
        ".".join(("cryocycle", *path.parent.relative_to(ROOT).parts))
        for layer in LAYERS
        for path in (ROOT / layer).rglob("__init__.py")
    }
    assert found <= set(SETUP["packages"])


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for path in (ROOT / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("cryocycle."):
                assert node.module.split(".")[1] in allowed, f"{path} imports {node.module}"


@pytest.fixture
def repository(tmp_path):
    """The tracked files as they stand, committed to a new repository."""
    copy = tmp_path / "repository"
    for name in run("git", "ls-files", cwd=ROOT).splitlines():
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    run("git", "init", "-q", cwd=copy)
    run("git", "add", "-A", cwd=copy)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-qm", "Copy", cwd=copy)
    return copy


@pytest.mark.install
def test_the_readme_command_and_each_way_to_install(repository, tmp_path):
    readme = (repository / "README.md").read_text(encoding="utf-8").splitlines()
    command = next(line for line in readme if line.startswith("python3") and "solve" in line)
    assert "load.temperature" in run("bash", "-c", command, cwd=repository)

    pip, cryocycle = (repository / ".venv" / "bin" / name for name in ("pip", "cryocycle"))
    elsewhere = tmp_path / "elsewhere"
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", elsewhere, ".", cwd=repository)
    for source in (next(elsewhere.glob("*.whl")), f"git+{repository.as_uri()}"):
        run(pip, "uninstall", "-y", "cryocycle", cwd=elsewhere)
        run(pip, "install", source, cwd=elsewhere)
        printed = run(
            cryocycle, "solve", "brayton-10k", "--json", "--report", "r.html", cwd=elsewhere
        )
        assert json.loads(printed)["values"]["load.temperature"] == pytest.approx(10.24, abs=0.3)
