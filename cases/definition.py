"""What a case holds: a model, a fluid and values by name. ``Case`` adds the studies to it."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self, TypeVar

from cryocycle.cases import case_file
from cryocycle.cases.entries import BOUND, GOAL, MAX_PROBLEMS, Entries, Vocabulary, flatten, within
from cryocycle.cases.files import StrPath, atomic_write, real_path
from cryocycle.cases.fit_table import FIT, FitTable
from cryocycle.cases.model_cache import ModelCache
from cryocycle.cases.quantities import read_choice, written_unit
from cryocycle.cases.text import nearest, plain_name, printable, quote
from cryocycle.core.errors import ImbalanceError, InputError
from cryocycle.core.names import FREE, Quantity, Role, Specification, given_names
from cryocycle.flowsheet.schema import MODELS, Schema, get_schema
from cryocycle.properties import get_fluid

MAX_TITLE = 500


class Definition:
    """The checked values of a case, which are all that a study needs of it.

    Attributes:
        cache: The last solved model of this case or of one made from it.
        fit_table: Its ``[fit]`` table.
        fit_notes: For each value that a fit found, the comment that says so in a case file.
        notes: The lines of comment with which its file starts. ``replace`` does not keep them.
        comments: What its file says beside some values. ``replace`` does not keep these either.
    """

    notes: tuple[str, ...] = ()
    comments: Mapping[str, str] = MappingProxyType({})

    def __init__(
        self, name: str, schema: Schema, fluid: str, title: str, entries: Entries, cache: ModelCache
    ) -> None:
        self.name = name
        self.schema = schema
        self.fluid = fluid
        self.title = title
        self.entries = entries
        self.cache = cache
        self.fit_table = FitTable()
        self.fit_notes: Mapping[str, str] = {}

    def __repr__(self) -> str:
        return f"<Case {self.name!r}: {self.model} on {self.fluid}>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "spec"}

    @property
    def model(self) -> str:
        """The name of its model."""
        return self.schema.model

    @property
    def bench(self) -> ModelCache:
        """The name under which ``cache`` was first released."""
        return self.cache

    @property
    def values(self) -> Mapping[str, Any]:
        """What is written in it, in SI, apart from the ``[optimize]`` and ``[fit]`` tables."""
        values = self.entries.values
        return MappingProxyType({n: values[n] for n in values if not within(n, GOAL)})

    @property
    def given(self) -> list[str]:
        """The names that are written in it, with ``name=word`` for each that holds a word."""
        return given_names(self.values)

    @cached_property
    def spec(self) -> Specification:
        """The checked and balanced problem, or ``InputError`` with everything that is wrong."""
        return self.schema.specify(self.fluid, self.values)

    @property
    def assumed(self) -> frozenset[str]:
        """The values that are assumptions: those marked so in the file, and such defaults."""
        spec = self.spec
        defaults = (n for n in spec.inputs if spec.quantities[n].assumed and n not in spec.given)
        return self.entries.assumed.intersection([*spec.inputs, *spec.targets]).union(defaults)

    @property
    def fitted(self) -> frozenset[str]:
        """The values that a fit found, and that have not been changed since."""
        return frozenset(self.fit_notes)

    def quantity(self, name: str) -> Quantity:
        """What ``name`` means here, or would if it were written. Raises ``InputError`` if none."""
        return self.with_fluid(Vocabulary(self.schema, [*self.given, name])[name])

    def unit_written(self, name: str) -> str:
        """The unit in which the user wrote ``name`` or a bound on it, or an empty string."""
        written = self.entries.written
        bounds = [key for key in written if (m := BOUND.fullmatch(key)) and m["name"] == name]
        texts = [written[key] for key in (*bounds, name) if isinstance(written.get(key), str)]
        if isinstance(self.entries.values.get(name), list | str):
            texts = texts[: len(bounds)]
        return written_unit(texts)

    def with_fluid(self, quantity: Quantity) -> Quantity:
        """``quantity`` with its fluid in this case, so that a flow converts to any of its units."""
        return self.schema.with_fluid(quantity, self.entries.values, self.fluid)

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A case with other values: numbers in SI, text with units, ``"free"``, or None to remove.

        It is checked at once, unless its freed inputs and given results do not yet match. That
        lets a later ``replace`` or a sweep supply the rest.
        """
        if not isinstance(changes, Mapping):
            raise InputError('replace takes a dict, such as {"load.duty": "1 W"}.')
        case, problems = self._changed(flatten(changes))
        _refuse(problems + case._further_problems(problems, lenient=True))
        return case

    def to_toml(self, folder: Path | None = None) -> str:
        """The text of a case file that holds this case, and names other files from ``folder``."""
        heading = {"model": self.model, "fluid": self.fluid, "title": self.title}
        entries = self.entries
        values, tables = entries.values | entries.written, self.fit_table.tables(folder)
        opening = "".join(f"# {line}".rstrip() + "\n" for line in self.notes)
        comments = {n: "assumed; " * (n in entries.assumed) + c for n, c in self.comments.items()}
        return opening + case_file.to_toml(
            heading, values, entries.assumed, {**comments, **self.fit_notes}, tables
        )

    def save(self, path: StrPath) -> None:
        """Write this case as a case file."""
        with atomic_write(path) as file:
            file.write(self.to_toml(real_path(path).parent))

    def _changed(self, changes: dict[str, Any]) -> tuple[Self, list[str]]:
        problems = []
        fluid, title = self.fluid, self.title
        if "model" in changes and plain_name(changes.pop("model")) != plain_name(self.model):
            problems.append(f"model cannot be changed from {self.model}. Load another case.")
        if "fluid" in changes:
            try:
                fluid = _read_fluid(changes.pop("fluid"), self.schema)
            except InputError as error:
                problems += error.problems
        if "title" in changes:
            title = changes.pop("title") or ""
            if not isinstance(title, str) or len(title) > MAX_TITLE:
                problems.append(
                    f"title is {quote(title)}. Expected text of at most {MAX_TITLE} characters."
                )
                title = ""
        of_fit = {name: changes.pop(name) for name in list(changes) if within(name, FIT)}
        entries, found = self.entries.updated(self.schema, changes, fluid)
        title = title.encode(errors="replace").decode()
        case = type(self)(self.name, self.schema, fluid, title, entries, self.cache)
        kept = entries.values.keys() - changes.keys()
        case.fit_notes = {name: note for name, note in self.fit_notes.items() if name in kept}
        case.fit_table = self.fit_table
        if of_fit:
            case.fit_table, in_form = self.fit_table.updated(of_fit)
            found += [*in_form, *case.fit_table.problems(case.quantity)]
        return case, problems + found

    def _further_problems(self, reported: Collection[str], lenient: bool) -> list[str]:
        """What the model finds wrong, but for consequences of what has been ``reported``."""
        if len(reported) > MAX_PROBLEMS:
            return []
        try:
            _ = self.spec
        except InputError as error:
            if lenient and (isinstance(error, ImbalanceError) or not self._balanced()):
                return []
            named = set(map(_subject, reported))
            return [
                problem
                for problem in error.problems
                if _subject(problem) not in named
                and not ("fluid" in named and self.fluid in problem.lower())
            ]
        return []

    def _balanced(self) -> bool:
        if not self.schema.pairs_free_with_given:
            return True
        known = Vocabulary(self.schema, self.values).known
        values = {**self.schema.implied(self.given), **self.values}
        roles = [
            (known[n].role, isinstance(value, str) and value in (FREE, *known[n].words))
            for n, value in values.items()
            if n in known
        ]
        return roles.count((Role.INPUT, True)) == roles.count((Role.RESULT, False))


#: A study gives back cases of the class that it was given, which is ``Case`` for users.
AnyCase = TypeVar("AnyCase", bound=Definition)


def read_definition(
    kind: type[AnyCase],
    source: StrPath | Mapping[str, Any],
    changes: Mapping[str, Any] | None,
    check: bool,
) -> AnyCase:
    """A case with ``changes`` made before it is checked. Unchecked, it need only be readable."""
    if isinstance(source, Mapping):
        name, folder, entries = "case", Path.cwd(), flatten(source)
        marks = case_file.Marks(frozenset(), {})
        case_file.check_format(entries.pop("format", case_file.FORMAT), name)
    else:
        path = case_file.locate(source)
        name = path.stem if path in case_file.bundled_cases().values() else printable(str(source))
        folder, (entries, marks) = path.resolve().parent, case_file.read_entries(path, name)
    schema = _read_model(entries.pop("model", None), name)
    changes = flatten(changes or {})
    # A value that is changed need not be readable in the file.
    entries = {key: raw for key, raw in entries.items() if key not in changes}
    case, in_file = kind(name, schema, schema.default_fluid, "", Entries(), ModelCache())._changed(
        entries
    )
    case.entries.assumed = marks.assumed
    case.fit_notes = {key: note for key, note in marks.fitted.items() if key in case.values}
    case.fit_table = case.fit_table.read_from(folder)
    changed = set(changes)
    case, in_changes = case._changed(changes) if changes else (case, [])
    for problem in case._further_problems(in_file + in_changes, lenient=False) if check else ():
        (in_changes if _subject(problem) in changed else in_file).append(problem)
    _refuse([f"{name}: {problem}" for problem in in_file] + in_changes)
    return case


def _read_model(raw: Any, source: str) -> Schema:
    try:
        return get_schema(read_choice(raw, MODELS))
    except InputError as error:
        found = "missing" if raw is None else quote(raw)
        hint = nearest(raw, MODELS) if isinstance(raw, str) else ""
        raise InputError(f"{source}: model is {found}. {error}{hint}") from None


def _read_fluid(raw: Any, schema: Schema) -> str:
    if raw is None:
        return schema.default_fluid
    if not isinstance(raw, str) or len(raw) > 60:
        raise InputError(f"fluid is {quote(raw)}. Expected the name of a fluid.")
    try:
        return get_fluid(raw).name
    except InputError as error:
        raise InputError(f"fluid is {quote(raw)}. {printable(str(error))}") from None


def _subject(problem: str) -> str:
    """The name that a problem is about, which is its first word."""
    return problem.partition(" ")[0]


def _refuse(problems: list[str]) -> None:
    if len(problems) > MAX_PROBLEMS:
        problems = [*problems[:MAX_PROBLEMS], "There are more problems than these."]
    if problems:
        raise InputError(*problems)
