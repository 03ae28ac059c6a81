"""A state saved by the first release still gives a template its start."""

import gzip
import json

import pytest

from cryocycle.cases import load
from cryocycle.flowsheet.templates.released_states import by_stream
from cryocycle.flowsheet.templates.schema import Template
from tests.release.test_stored import STORED, stored

CASES = [load(STORED / f"{model}.toml") for model in ("liquefier", "brayton", "collins-cooler")]


@pytest.mark.parametrize("case", [c for c in CASES if isinstance(c.schema, Template)], ids=repr)
def test_every_stream_is_found_in_the_state(case):
    saved = json.loads(gzip.decompress((STORED / f"{case.model}.state.json.gz").read_bytes()))
    found = by_stream(case.schema.blueprint(case.spec.given).network, saved["values"])
    for stream in stored(f"{case.model}.json")["streams"]:
        for key in ("flow", "pressure", "enthalpy"):
            name = f"{stream['name'].replace(' ', '_')}.{key}"
            assert found[name] == pytest.approx([stream[key]], rel=1e-6, abs=1e-9), name
