"""IPOPT's options and the keywords of ``solve``, in the forms in which users give them."""

import contextlib
import functools
import os
import shlex
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import cyipopt
import numpy as np
from pyomo.common.tee import capture_output

from cryocycle.core.errors import InputError

#: Keywords that tell Pyomo's other solvers how to write their files. They cannot change an answer.
_FILE_KEYWORDS = frozenset(
    {"executable", "export_nonlinear_variables", "file_determinism", "io_options", "keepfiles"}
    | {"report_timing", "skip_trivial_constraints", "solver_io", "suffixes", "validate"}
    | {"symbolic_solver_labels", "warmstart", "working_dir", "writer_config"}
)
_LOG_LEVEL = 5


def options_from_keywords(
    tee: bool = False,
    logfile: Any = None,
    timelimit: float | None = None,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    solver_options: Mapping[str, Any] | None = None,
    options_string: str | None = None,
    **others: Any,
) -> dict[str, Any]:
    """The IPOPT options that the keywords of Pyomo's solvers stand for. Any other is refused."""
    if unknown := [k for k, v in others.items() if k not in _FILE_KEYWORDS and v is not None]:
        raise InputError(
            f"The solver has no keyword {', '.join(unknown)}. Give IPOPT's options as "
            'options={"max_iter": 100}.'
        )
    found: dict[str, Any] = {"print_level": _LOG_LEVEL} if tee else {}
    if logfile is not None:
        found |= {"output_file": logfile, "file_print_level": _LOG_LEVEL}
    for seconds in timelimit, time_limit:
        if seconds is not None:
            found["max_wall_time"] = seconds
    return {**found, **(options or {}), **(solver_options or {}), **_parse(options_string or "")}


def _parse(text: str) -> dict[str, str]:
    try:
        return dict(word.split("=", 1) for word in shlex.split(text))
    except ValueError:
        raise InputError(
            f'options_string must read like "max_iter=100 tol=1e-8", not {text!r}.'
        ) from None


def typed_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """``options``, each as the type that IPOPT has for it. An option set to None is left out."""
    typed = {}
    for name, setting in options.items():
        if isinstance(setting, np.generic | np.ndarray) and setting.size == 1:
            setting = setting.item()
        if isinstance(setting, bool):
            setting = "yes" if setting else "no"
        elif isinstance(setting, os.PathLike):
            setting = os.fspath(setting)
        if setting is not None:
            # Pyomo marks with this prefix the options that go to IPOPT in a file.
            name = str(name).removeprefix("OF_")
            typed[name] = _typed(name, setting if isinstance(setting, str) else repr(setting))
    if log := typed.get("output_file"):
        _check_writable(Path(log))
    if (named := typed.get("option_file_name")) and not Path(named).is_file():
        raise InputError(f"The options file {named} does not exist.")
    return typed


@functools.lru_cache(maxsize=256)
def _typed(name: str, text: str) -> Any:
    """IPOPT tells an option's type only by refusing the others, and prints each refusal."""
    trial = cyipopt.Problem(1, 0, _NoProblem())
    with capture_output(capture_fd=True):
        for reading in _readings(text):
            with contextlib.suppress(TypeError, OverflowError):
                trial.add_option(name, reading)
                return reading
    raise InputError(f"IPOPT has no option {name} that takes {text}. See its documentation.")


def _readings(text: str) -> Iterator[Any]:
    with contextlib.suppress(ValueError):
        number = float(text)
        if not np.isnan(number):
            yield number
        if number.is_integer():
            yield int(number)
    yield text


class _NoProblem:
    objective = gradient = staticmethod(np.zeros_like)


def _check_writable(path: Path) -> None:
    try:
        with path.open("a") if path.exists() else tempfile.TemporaryFile(dir=path.parent):
            pass
    except OSError as error:
        raise InputError(f"The log cannot be written to {path}: {error.strerror}.") from None
