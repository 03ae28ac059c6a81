"""Wrote `stored/` at the released commit: ``python -m tests.release.record FOLDER``."""

import gzip
import json
import sys
from pathlib import Path

from cryocycle.cases import load
from tests.cli.running import run, run_json
from tests.release import offered


def write(path, document):
    """JSON with a line for each entry."""
    lines = [f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in document.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record_model(folder, model):
    bundled, vary = offered.EXAMPLES[model]
    case, state, table = (folder / f"{model}.{end}" for end in ("toml", "state.json", "csv"))
    run("new", bundled, case)
    write(folder / f"{model}.json", run_json("solve", case))
    run("init", case, "--save", state)
    Path(f"{state}.gz").write_bytes(gzip.compress(state.read_bytes(), mtime=0))
    state.unlink()
    run("sweep", case, "--vary", vary, "--out", table)
    *kept, last = table.read_bytes().splitlines(keepends=True)
    table.write_bytes(b"".join(kept) + last[: len(last) // 2])


def record_second_root(folder):
    """A state that selects the flow which a solve from cold does not find."""
    freed = {"supply.flow": "free"}
    large = load("brayton-cycle").replace(freed | {"turbine.power": "8 W"}).solve()
    case = load("brayton-cycle").replace(freed | {"load.temperature": large["load.temperature"]})
    case.save(folder / "second-root.toml")
    result = case.solve(start=large)
    result.save_state(folder / "second-root.state.json")
    write(folder / "second-root.json", result.to_dict())


def record_bundled(name):
    case = load(name)
    result = case.solve()
    return {
        "units": dict(result.units),
        "warnings": sorted({warning.code for warning in result.warnings}),
        "streams": [stream.name for stream in result.streams],
        "details": list(result.details),
        "fs": offered.flowsheet_names(result.model),
    }


def main(folder):
    bundled = Path(sys.modules["cryocycle.cases"].__file__).with_name("bundled")
    write(folder / "exports.json", offered.exports() | offered.methods())
    write(folder / "options.json", offered.options())
    record_second_root(folder)
    best = folder / "optimum.toml"
    write(folder / "optimum.json", run_json("optimize", "brayton-optimum", "--save-case", best))
    for model in offered.EXAMPLES:
        record_model(folder, model)
    names = sorted(path.stem for path in bundled.glob("*.toml"))
    write(folder / "bundled.json", {name: record_bundled(name) for name in names})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
