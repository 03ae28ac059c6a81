"""Saved states: the values of a solved model's variables, from which another solve can start."""

import json
import math
from pathlib import Path
from typing import Any

from cryocycle.cases.files import StrPath, atomic_write
from cryocycle.cases.model_cache import Snapshot
from cryocycle.cases.text import quote, read_text
from cryocycle.core.errors import InputError

FORMAT = 1
KIND = "cryocycle-state"
MAX_BYTES = 20_000_000
MAX_LISTS = 200_000

_REMEDY = "Make one with `cryocycle init CASE --save FILE`."


def write_state(path: StrPath, model: str, fluid: str, values: Snapshot) -> None:
    document = {"format": FORMAT, "kind": KIND, "model": model, "fluid": fluid, "values": values}
    with atomic_write(path) as file:
        json.dump(document, file, allow_nan=False)
        file.write("\n")


def read_state(path: StrPath, model: str, fluid: str) -> Snapshot:
    """The values saved in ``path``, which must be a whole state of this model and fluid."""
    text = read_text(Path(path).expanduser(), MAX_BYTES)
    try:
        document = json.loads(text) if text.count("[") + text.count("{") < MAX_LISTS else None
    except (ValueError, RecursionError):
        fault = "is cut short or damaged" if KIND in text[:200] else "is not a saved state"
        raise InputError(f"{path} {fault}. {_REMEDY}") from None
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(f"{path} is not a saved state. {_REMEDY}")
    if document.get("format") != FORMAT:
        raise InputError(
            f"{path} has format {quote(document.get('format'))}, but this version of cryocycle "
            f"reads format {FORMAT}. {_REMEDY}"
        )
    check_origin(str(path), (document.get("model"), document.get("fluid")), (model, fluid))
    values = document.get("values")
    if not (isinstance(values, dict) and values and all(map(_is_numbers, values.values()))):
        raise InputError(f"{path} is damaged: its values are not lists of numbers. {_REMEDY}")
    return values


def check_origin(what: str, found: tuple[Any, Any], wanted: tuple[str, str]) -> None:
    """Refuse a state whose model and fluid are not those ``wanted``."""
    if found != wanted:
        raise InputError(
            f"{what} is a state of the model {quote(found[0])} on {quote(found[1])}, but this "
            f"case is {quote(wanted[0])} on {quote(wanted[1])}. {_REMEDY}"
        )


def _is_numbers(values: Any) -> bool:
    try:
        return isinstance(values, list) and all(map(math.isfinite, values))
    except (TypeError, OverflowError):
        return False
