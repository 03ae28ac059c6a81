"""What a study returns: values by name, with their warnings, streams and model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import cached_property
from html import escape
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, TypeAlias

from cryocycle.cases import display
from cryocycle.cases.definition import AnyCase
from cryocycle.cases.entries import canonical
from cryocycle.cases.files import StrPath
from cryocycle.cases.freezing import freeze
from cryocycle.cases.model_cache import EXCLUSIVE, Snapshot
from cryocycle.cases.state_file import write_state
from cryocycle.cases.text import nearest, printable
from cryocycle.core.errors import CryocycleError, DesignWarning, InputError, TimeLimitError
from cryocycle.core.names import Quantity, Role
from cryocycle.core.solution import Solution, Stream

if TYPE_CHECKING:
    from cryocycle.flowsheet.studies.goal import Goal, Optimum
    from cryocycle.flowsheet.studies.sensitivity import Sensitivity

#: The version of the JSON that the commands print.
JSON_FORMAT = 1
SOLVED = "solved"
CRASHED = "crashed"

Start: TypeAlias = "Result | StrPath"


def status_of(error: CryocycleError) -> str:
    """The word for a failure, in JSON and in the rows of a sweep."""
    if isinstance(error, InputError):
        return "bad-input"
    return "time-limit" if isinstance(error, TimeLimitError) else "no-solution"


class UnknownName(InputError, KeyError):
    """A result has no such name."""


class Result(Generic[AnyCase]):
    """A checked answer. ``result["load.temperature"]`` is a float in SI; inputs can be read too.

    Attributes:
        case: The case that was solved.
        study: ``"solve"``, ``"optimize"``, ``"fit"``, ``"simulate"`` or ``"screen"``.
    """

    def __init__(
        self, case: AnyCase, solution: Solution, study: str = "solve", state: Snapshot | None = None
    ) -> None:
        self.case: AnyCase = case
        self.study = study
        self._solution = solution
        self._state = state

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("model", "quantities")
        }

    def __getitem__(self, name: str) -> Any:
        values = self._solution.values
        value = values[name if name in values else self._find(name)]
        return list(value) if isinstance(value, list) else value

    def __contains__(self, name: object) -> bool:
        return canonical(name) in self._solution.values

    def __iter__(self) -> Iterator[str]:
        return iter(self._solution.values)

    def __repr__(self) -> str:
        shown = [f"{name} = {display.show(self, name)}" for name in self.headline]
        codes = [warning.code for warning in self.warnings]
        return f"<Result of {self.case.name!r}: {'; '.join(shown + codes)}>"

    @property
    def values(self) -> Mapping[str, Any]:
        """Every input, setting and result by name, in SI."""
        return MappingProxyType(self._solution.values)

    @cached_property
    def quantities(self) -> Mapping[str, Quantity]:
        """The meaning, unit and role of each name."""
        named = self._solution.quantities.items()
        return MappingProxyType({name: self.case.with_fluid(each) for name, each in named})

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each value, which is empty for a pure number."""
        return {name: self.quantities[name].unit for name in self}

    @property
    def warnings(self) -> list[DesignWarning]:
        """Reasons to distrust the design, each with a ``code`` and a ``message``."""
        return list(self._solution.warnings)

    @property
    def streams(self) -> tuple[Stream, ...]:
        return self._solution.streams

    @property
    def details(self) -> Mapping[str, Any]:
        """Profiles and layouts for figures, as plain data."""
        return MappingProxyType(self._solution.details)

    @property
    def tables(self) -> Mapping[str, Any]:
        """pandas DataFrames by name, for the studies that produce rows."""
        return MappingProxyType(self._solution.tables)

    @property
    def headline(self) -> list[str]:
        """The names to show first: the freed inputs, then the model's chief results."""
        names = dict.fromkeys(self.case.schema.headline_of(self.case.spec))
        results = [name for name in self if self.quantities[name].role is Role.RESULT]
        return [name for name in names if name in self.values] or results[:6]

    @property
    def margins(self) -> list[str]:
        """The names that say whether the machine can run."""
        return [name for name in self.case.schema.margins if name in self.values]

    @property
    def state(self) -> Snapshot:
        """The values of the model's variables, from which another solve can start."""
        if self._state is None:
            raise InputError(f"A result of {self.study} has no Pyomo model. Use case.solve().")
        return self._state

    @cached_property
    def model(self) -> Any:
        """The solved IDAES model. It belongs to this result, and may be changed freely."""
        with EXCLUSIVE:
            return self.case.cache.take(self.case.spec, self._solution, self.state).model

    def sensitivities(self, name: str) -> list[Sensitivity]:
        """The effect of each input on ``name``, largest first, from the model's Jacobian."""
        from cryocycle.flowsheet.studies.sensitivity import sensitivities

        name = self._find(name)
        with EXCLUSIVE:
            plant = self.case.cache.take(self.case.spec, self._solution, self.state)
            ranking = sensitivities(plant, name)
            self.case.cache.hold(plant, self._solution)
        return ranking

    def freeze(self, path: StrPath | None = None) -> AnyCase:
        """The plant as built: a case with this design's hardware given, to run off design.

        The values that the hardware sets are released. With ``path``, the case is saved there too.
        """
        if self.study not in ("solve", "optimize"):
            raise InputError(f"A result of {self.study} is not a design. Freeze case.solve().")
        frozen = freeze(self.case, self._solution)
        if path is not None:
            frozen.save(path)
        return frozen

    def save_state(self, path: StrPath) -> None:
        """Write a file from which ``start=`` or ``--start`` can begin another solve."""
        write_state(path, self.case.model, self.case.fluid, self.state)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints. Its ``values`` are finite numbers in SI."""
        numbers = {name: value for name, value in self.values.items() if _is_number(value)}
        others = {n: v for n, v in self.values.items() if isinstance(v, str | list | tuple)}
        fluids = self.details.get("fluids", {})
        return {
            "format": JSON_FORMAT,
            "status": SOLVED,
            "study": self.study,
            "model": self.case.model,
            "fluid": self.case.fluid,
            "title": self.case.title,
            "values": numbers,
            "settings": others,
            "units": self.units,
            "warnings": [asdict(warning) for warning in self.warnings],
            "streams": [
                asdict(s) | {"fluid": fluids.get(s.name, self.case.fluid)} for s in self.streams
            ],
        }

    def _repr_html_(self) -> str:
        def row(*cells: str) -> str:
            left = '<td style="text-align: left">'
            return "<tr>" + "".join(f"{left}{escape(cell)}</td>" for cell in cells) + "</tr>"

        rows = [row("warning", warning.code, warning.message) for warning in self.warnings]
        for name in dict.fromkeys([*self.headline, *self.margins, *self]):
            rows.append(row(name, display.show(self, name), self.quantities[name].meaning))
        caption = escape(self.case.title or self.case.name)
        return f"<table><caption>{caption}</caption>{''.join(rows)}</table>"

    def _find(self, written: str) -> str:
        name = canonical(written)
        if name in self.values:
            return name
        known = {q.name: q for q in self.case.schema.catalogue(self.case.given)}
        if name in known and known[name].needs:
            raise UnknownName(f"This result has no {name}, which applies only {known[name].needs}.")
        raise UnknownName(f"This result has no {printable(name)}.{nearest(name, self.values)}")


class OptimizedResult(Result[AnyCase]):
    """The solution at a local optimum. Its ``case`` is the optimal design, ready to ``save``.

    Attributes:
        before: The solution of the design that the search started from.
        goal: The objective, bounds and limits, in SI.
        binding: The bounds and limits that hold the optimum back, each with its ``worth``: the
            change in the objective for a unit rise in the bound, in SI.
        others: The other local optima that further starts found.
    """

    def __init__(
        self, case: AnyCase, before: Result[AnyCase], goal: Goal, optimum: Optimum, state: Snapshot
    ) -> None:
        super().__init__(case, optimum.after, "optimize", state)
        self.before = before
        self.goal = goal
        self.binding = optimum.binding
        self.others = optimum.others
        self.starts = optimum.starts
        self.failed_starts = optimum.failed_starts

    @property
    def headline(self) -> list[str]:
        return list(dict.fromkeys([self.goal.objective, *super().headline]))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "optimization": {
                "objective": self.goal.objective,
                "sense": "maximize" if self.goal.maximize else "minimize",
                "varied": list(self.goal.vary),
                "before": self.before.to_dict()["values"],
                "binding": [asdict(binding) for binding in self.binding],
                "other_optima": [asdict(other) for other in self.others],
                "starts": self.starts,
                "failed_starts": self.failed_starts,
            }
        }


def records(frame: Any) -> list[dict[str, Any]]:
    """The rows of a DataFrame for JSON, without their empty cells."""
    return [
        {name: cell for name, cell in row.items() if isinstance(cell, str) or _is_number(cell)}
        for row in frame.to_dict("records")
    ]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
