"""What a model accepts and reports. Schemas import neither Pyomo nor IDAES."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

from cryocycle.core.errors import InputError
from cryocycle.core.lazy import resolve
from cryocycle.core.names import FREE, Quantity, Role, Specification, given_names
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.equipment import Equipment
from cryocycle.flowsheet.freezing import AsBuilt

_SCHEMAS = {
    "flowsheet": "cryocycle.flowsheet.network.schema:FlowsheetSchema",
    "brayton": "cryocycle.flowsheet.templates.brayton.schema:BraytonSchema",
    "piston": "cryocycle.flowsheet.machines.piston.names:PistonSchema",
    "turbine": "cryocycle.flowsheet.machines.turbine.names:TurbineSchema",
    "liquefier": "cryocycle.flowsheet.templates.liquefier.schema:LiquefierSchema",
    "collins-cooler": "cryocycle.flowsheet.templates.collins.schema:CollinsSchema",
}
MODELS = tuple(_SCHEMAS)


class Schema(ABC):
    """The names of one model, and the checks that need no solve.

    Attributes:
        plant: Where its ``Plant`` is, as ``"module:class"``.
        studies: Its further studies, each a function from a ``Specification`` to a ``Solution``.
        headline: The results to show first, where the case has them.
        margins: The results that say whether the machine can run.
        swappable: The inputs and results that users most often exchange, to suggest them first.
        controls: What an operator sets or asks for, which freezing leaves free or given.
    """

    model: ClassVar[str]
    summary: ClassVar[str]
    default_fluid: ClassVar[str]
    plant: ClassVar[str]
    studies: ClassVar[Mapping[str, str]] = {}
    headline: ClassVar[tuple[str, ...]] = ()
    margins: ClassVar[tuple[str, ...]] = ()
    swappable: ClassVar[tuple[str, ...]] = ()
    controls: ClassVar[tuple[str, ...]] = ()
    #: Whether each result that is given a value needs an input that is set free.
    pairs_free_with_given: ClassVar[bool] = True

    def texts(self, raw: Mapping[str, Any]) -> Mapping[str, str]:
        """Those entries of a file that must be read first, since they decide the other names."""
        return {}

    def unreadable(self, given: Collection[str]) -> Mapping[str, str]:
        """The tables whose names cannot be known, each with the reason."""
        return {}

    def refusal_stands(self, spec: Specification) -> bool:
        """Whether a physical refusal of this case needs no second, slower try by continuation."""
        return False

    def headline_of(self, spec: Specification) -> list[str]:
        """The names to show first for one case: its freed inputs, then the chief results."""
        return [*self.unknowns(spec), *self.headline]

    @abstractmethod
    def catalogue(self, given: Collection[str]) -> Iterable[Quantity]:
        """Every name that the model knows. ``given`` only tells how many units are numbered."""

    def applicable(self, given: Collection[str]) -> Iterable[Quantity]:
        """The names that apply when those in ``given`` are written, each in its role there."""
        return self.catalogue(given)

    def equipment(self, given: Collection[str]) -> Equipment:
        """The turbines and passages that may follow a law."""
        return Equipment()

    def starts(self, spec: Specification) -> Iterator[Mapping[str, float]]:
        """Values from which to solve for the inputs that laws set, the most promising first."""
        return self.equipment(spec.given).starts(spec.inputs)

    def unknowns(self, spec: Specification) -> list[str]:
        """The freed inputs that are worth showing first: not each UA and pressure drop of a law."""
        minor = {law.quantity for law in self.equipment(spec.given).passage_laws()}
        return [name for name in spec.free if name not in minor]

    def as_built(self, spec: Specification, solution: Solution) -> AsBuilt:
        """The changes that turn a solved design into the plant that was built from it."""
        built = AsBuilt(spec, solution, self.equipment(spec.given))
        built.fix_unknowns(self.controls)
        built.build_equipment()
        return built

    def implied(self, given: Collection[str]) -> Mapping[str, Any]:
        """The values that hold unless they are written, given the ``given_names`` that are."""
        return self.equipment(given).implied()

    def superseded(self, given: Mapping[str, Any]) -> Collection[str]:
        """The written inputs that another value turns into results, so that theirs is ignored."""
        return ()

    def problems(self, spec: Specification) -> Iterable[str]:
        """What is wrong with values that are each in range. Freed inputs have no value here."""
        return ()

    def fluid_of(self, name: str, values: Mapping[str, Any], case_fluid: str) -> str:
        """The fluid that the mass flow ``name`` is of. ``values`` may be incomplete or wrong."""
        return case_fluid

    def with_fluid(self, quantity: Quantity, values: Mapping[str, Any], fluid: str) -> Quantity:
        """``quantity`` with its fluid, if it is a mass flow or an optimisation's bound on one."""
        if quantity.unit != "kg/s":
            return quantity
        name = quantity.name
        if name.startswith("optimize."):
            name = name.split(".", 2)[2].rpartition(".")[0]
        return replace(quantity, fluid=self.fluid_of(name, values, fluid))

    def specify(self, fluid: str, given: Mapping[str, Any]) -> Specification:
        """Check and balance SI values by name, or raise ``InputError`` with every problem."""
        implied = self.implied(given_names(given))
        given = {**given, **{name: value for name, value in implied.items() if name not in given}}
        names = dict.fromkeys(given_names(given)) | given
        known = {q.name: q for q in self.catalogue(names)}
        quantities = {q.name: q for q in self.applicable(names)}
        problems = []
        for name, value in given.items():
            if name not in known:
                problems.append(f"{name} is not a name of the {self.model} model.")
            elif name not in quantities and known[name].role is Role.RESULT:
                problems.append(f"{name} applies only {known[name].needs or 'to other cases'}.")
            elif name not in quantities and _is_free(value):
                problems.append(
                    f"{name} is free, but other values of this case switch it off, so nothing "
                    "depends on it. Remove it, or the value that takes its place."
                )
            else:
                problems += value_problems(quantities.get(name, known[name]), value)

        inputs: dict[str, Any] = {}
        targets: dict[str, float] = {}
        free, missing = [], []
        superseded = self.superseded(names)
        for name, quantity in quantities.items():
            value = None if name in superseded else given.get(name, quantity.default)
            if value is None:
                if quantity.required:
                    missing.append(quantity)
            elif _is_free(value) or _is_word(quantity, value):
                if quantity.role is Role.INPUT:
                    free.append(name)
            else:
                (targets if quantity.role is Role.RESULT else inputs)[name] = value

        for quantity in missing:
            # A result given in place of an input of its own table says which input is unknown.
            spare = _count(targets, quantity.table) - _count(free, quantity.table)
            if quantity.role is Role.INPUT and spare > 0 and len(targets) > len(free):
                free.append(quantity.name)
            else:
                unit = f", in {quantity.unit}" if quantity.unit else ""
                problems.append(f"{quantity.name} is missing ({quantity.meaning}{unit}).")

        unused = tuple(
            name
            for name in given
            if (name in superseded or name not in quantities)
            and name.partition(".")[0] not in self.studies
        )
        spec = Specification(
            self.model, fluid, quantities, inputs, tuple(free), targets, frozenset(names), unused
        )
        if len(free) != len(targets):
            problems.append(self._imbalance(spec))
        if not problems:
            problems += [*self.equipment(names).problems(fluid), *self.problems(spec)]
        if problems:
            raise InputError(*problems)
        return spec

    def _imbalance(self, spec: Specification) -> str:
        surplus = len(spec.targets) - len(spec.free)
        count = "One specification" if abs(surplus) == 1 else f"{abs(surplus)} specifications"
        # A law that holds has freed one input and given one result, so it is not at fault.
        laws = self.equipment(spec.given).laws()
        held = [law for law in laws if law.quantity in spec.free and law.factor in spec.targets]
        balanced = {name for law in held for name in (law.quantity, law.factor)}
        freed, fixed = (
            ", ".join(name for name in names if name not in balanced) or "none"
            for names in (spec.free, spec.targets)
        )
        balance = f"Results given a value: {fixed}. Inputs set free: {freed}."
        for law in laws:
            if law.quantity in spec.inputs and law.factor in spec.targets:
                balance += f" The hardware sets {law.quantity}, which is written too."
        if surplus > 0:
            pool = [n for n in spec.inputs if spec.quantities[n].role is Role.INPUT]
            return (
                f'{count} too many. {balance} Remove such a value, or set an input to "free", '
                f"such as {self._candidates(pool, spec.targets)}."
            )
        pool = [
            n for n, q in spec.quantities.items() if q.role is Role.RESULT and n not in spec.targets
        ]
        return (
            f"{count} too few. {balance} Give such an input a value, or give one to a result, "
            f"such as {self._candidates(pool, spec.free)}."
        )

    def _candidates(self, pool: list[str], unmatched: Collection[str]) -> str:
        def distance(name: str) -> tuple[bool, bool]:
            return _count(unmatched, name.partition(".")[0]) == 0, name not in self.swappable

        return ", ".join(sorted(pool, key=distance)[:6])


def get_schema(model: str) -> Schema:
    """The schema of the model named ``model`` in case files."""
    if model not in _SCHEMAS:
        raise InputError(f"There is no model {model!r}. The models are {', '.join(MODELS)}.")
    schema: Schema = resolve(_SCHEMAS[model])()
    return schema


def _is_free(value: Any) -> bool:
    return isinstance(value, str) and value == FREE


def _is_word(quantity: Quantity, value: Any) -> bool:
    return isinstance(value, str) and value in quantity.words


def _count(names: Iterable[str], table: str) -> int:
    return sum(name.startswith(f"{table}.") for name in names)


def value_problems(quantity: Quantity, value: Any) -> Iterator[str]:
    if _is_free(value):
        if quantity.role is Role.SETTING:
            yield f"{quantity.name} shapes the model, so it cannot be free. Give it a value."
    elif quantity.kind is str:
        if value not in quantity.choices:
            yield f"{quantity.name} is {value!r}, but must be one of {', '.join(quantity.choices)}."
    elif not _is_word(quantity, value):
        for number in value if quantity.kind is list else [value]:
            if number not in quantity.range:
                yield (
                    f"{quantity.name} is {quantity.text(number)}, "
                    f"but must be {quantity.range.describe(quantity.unit)}."
                )
