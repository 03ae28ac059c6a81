"""The expanders of a case, as screening needs them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cryocycle.core.errors import DesignWarning, InputError, NoSolutionError
from cryocycle.core.names import Specification
from cryocycle.core.solution import Solution
from cryocycle.properties import State, get_fluid

_UNSOLVED = "The turbine is screened at the default speed, since its design has no solution. {}"


@dataclass(frozen=True)
class Duty:
    """One expander. ``speed`` and ``fraction`` are None where the case has none."""

    table: str
    inlet: State
    pressure: float
    efficiency: float
    flow: float
    speed: float | None
    fraction: float | None = None


@dataclass(frozen=True)
class Duties:
    """The expanders of a case, with the values and warnings of its solution."""

    expanders: list[Duty]
    values: Mapping[str, Any]
    warnings: tuple[DesignWarning, ...] = ()


def duties(spec: Specification) -> Duties:
    """Solve the case as far as is needed to know what its expanders must do."""
    if spec.model != "turbine":
        return _of_cycle(spec, _solved(spec))
    is_given = not spec.free and all(name in spec for name in ("turbine.efficiency", "supply.flow"))
    if "screen.speed" in spec and is_given:
        return _of_turbine(spec, spec.inputs)
    try:
        return _of_turbine(spec, _solved(spec).values)
    except NoSolutionError as error:
        # Screening comes before design, so it is of most use where the design fails.
        if not is_given:
            raise
        warning = DesignWarning("design-unsolved", _UNSOLVED.format(error))
        return _of_turbine(spec, spec.inputs, warning)


def _solved(spec: Specification) -> Solution:
    from cryocycle.flowsheet.studies.solving import solve

    return solve(spec)[1]


def _of_turbine(spec: Specification, values: Mapping[str, Any], *warnings: DesignWarning) -> Duties:
    inlet = get_fluid(spec.fluid).state(
        pressure=values["supply.pressure"], temperature=values["supply.temperature"]
    )
    duty = Duty(
        "turbine",
        inlet,
        values["exhaust.pressure"],
        values["turbine.efficiency"],
        values["supply.flow"],
        values.get("rotor.speed"),
    )
    return Duties([duty], values, warnings)


def _of_cycle(spec: Specification, solution: Solution) -> Duties:
    fluid, values = get_fluid(spec.fluid), solution.values
    streams = {stream.name: stream for stream in solution.streams}
    expanders = []
    for process in solution.details["processes"]:
        if process["kind"] != "expander":
            continue
        table = process["unit"]
        inlet, outlet = (streams[name] for name in process["paths"][0])
        duty = Duty(
            table,
            fluid.state(pressure=inlet.pressure, enthalpy=inlet.enthalpy),
            outlet.pressure,
            values[f"{table}.efficiency"],
            inlet.flow,
            values.get(f"rotor{table_number(table)}.speed"),
            values.get(f"{table}.fraction"),
        )
        expanders.append(duty)
    if not expanders:
        raise InputError(
            "This case has no expander to screen. Add an [expander1] table, or describe the duty "
            "in a turbine case."
        )
    return Duties(expanders, values, solution.warnings)


def table_number(table: str) -> str:
    """The ``2`` of ``expander2``; empty for ``turbine``."""
    return "".join(filter(str.isdigit, table))
