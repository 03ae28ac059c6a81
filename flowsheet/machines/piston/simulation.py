"""The ``simulate`` study: the expander and its controller, cycle by cycle, on the ideal gas."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import fields, replace
from numbers import Integral
from typing import Any, Final

from cryocycle.core.errors import DesignWarning, InputError, NoSolutionError
from cryocycle.core.names import Specification
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.machines.piston.names import MOST_CYCLES, design_of
from cryocycle.flowsheet.machines.piston.simulation_tables import CycleTable, indicator_diagram
from cryocycle.unitmodels.piston import checks
from cryocycle.unitmodels.piston.commands import PHASES
from cryocycle.unitmodels.piston.controller import (
    ADD,
    HOLD,
    IDLE,
    REMOVE,
    SET_DOWN,
    VENT,
    Controller,
    MassController,
    Regulation,
)
from cryocycle.unitmodels.piston.design import GIVEN, RESERVOIRS, Design
from cryocycle.unitmodels.piston.machine import FINE_STEP, CycleRecord, Machine, fastest_time
from cryocycle.unitmodels.piston.marching import (
    march_to_periodic,
    next_cycle,
    refine,
    started_machine,
)

MOST_TRACES: Final = 100
#: The longest step allowed, over the design's fastest time constant.
_LONGEST_STEP: Final = 0.5
#: The time between the rows of a trace, over the same: some twenty to a swing.
_TRACE_INTERVAL: Final = 0.3


def simulate(
    spec: Specification,
    cycles: int,
    controller: Controller | None = None,
    traces: Iterable[int] = (),
    progress: Callable[[int], None] | None = None,
) -> Solution:
    """Step through ``cycles`` cycles. The values are those of the last.

    Args:
        controller: One of your own, in place of the case's.
        traces: The cycles to record in full, counted from 1, or back from -1.
        progress: Called with the number of cycles done.

    Returns:
        A solution whose ``tables`` are ``cycles`` and ``traces``.
    """
    traced = _traced_cycles(cycles, traces)
    spec = _natural(spec)
    design = design_of(spec)
    own_controller = controller is not None
    controller = _controller(spec, design) if controller is None else controller
    if not callable(controller):
        raise InputError(
            f"A controller must be a function that yields commands, not {controller!r}."
        )
    step = _time_step(spec, design)
    machine = _started(spec, design, step)
    sampling = max(1, round(_TRACE_INTERVAL * fastest_time(design) / step))
    table = CycleTable(machine, cycles)
    shown = min(cycles, spec.inputs.get("simulate.shutdown_cycle", cycles + 1) - 1)
    running: CycleRecord | None = None
    for number in range(1, cycles + 1):
        stride = sampling if number in traced or number == shown else 0
        record = machine.run_cycle(controller(machine.read), stride)
        if record is None:
            break
        mode = str(getattr(controller, "mode", ""))
        table.append(record, mode, keep_trace=number in traced)
        if mode not in (SET_DOWN, VENT):
            running = record
        if design.rejection != GIVEN:
            machine.warm_walls(record, spec["rejection.wall_heat_capacity"])
        if progress is not None:
            progress(number)
    if not table.modes:
        raise InputError("The controller gave no commands, so there is nothing to simulate.")

    found = {**spec.inputs, **table.results(running)}
    if not own_controller and HOLD in table.modes:
        found["controller.settled_cycle"] = table.modes.index(HOLD) + 1
    quantities = {name: q for name, q in spec.quantities.items() if name in found}
    diagram = running and running.phases[0].samples and indicator_diagram(design, running)
    return Solution(
        values={name: found[name] for name in quantities},
        quantities=quantities,
        warnings=tuple(_warnings(spec, design, found, table.modes, running)),
        details={"pistons": {"piston": diagram}} if diagram else {},
        tables=table.tables(),
    )


def _traced_cycles(cycles: Any, traces: Iterable[Any]) -> set[int]:
    if not isinstance(cycles, Integral) or not 1 <= int(cycles) <= MOST_CYCLES:
        raise InputError(f"Give a whole number of cycles from 1 to {MOST_CYCLES}, not {cycles!r}.")
    traced = set()
    for number in traces:
        if not isinstance(number, Integral) or not 1 <= abs(int(number)) <= int(cycles):
            raise InputError(f"Cannot trace cycle {number!r}: the cycles are 1 to {cycles}.")
        traced.add(int(number) if int(number) > 0 else int(cycles) + 1 + int(number))
        if len(traced) > MOST_TRACES:
            raise InputError(f"At most {MOST_TRACES} cycles can be traced in one run.")
    return traced


def _natural(spec: Specification) -> Specification:
    """The case with its freed inputs at the values that the periodic cycle finds for them."""
    if not spec.free:
        return spec
    from cryocycle.flowsheet.studies.solving import solve

    return spec.natural(solve(spec)[1].values)


def _controller(spec: Specification, design: Design) -> MassController:
    regulation = None
    if settings := spec.table("controller"):
        regulation = Regulation(**{f.name: settings[f.name] for f in fields(Regulation)})
        lowest, highest = design.stops
        if problems := [
            f"controller.{key} is {checks.cubic_centimetres(volume)}, which is beyond the "
            f"cylinder: the cold volume lies between {checks.cubic_centimetres(lowest)} and "
            f"{checks.cubic_centimetres(highest)}."
            for key, volume in settings.items()
            if key.endswith("_volume") and not 0 < volume < highest
        ]:
            raise InputError(*problems)
    return MassController(design, regulation, spec.inputs.get("simulate.shutdown_cycle"))


def _time_step(spec: Specification, design: Design) -> float:
    fastest = fastest_time(design)
    step = spec.inputs.get("simulate.time_step", FINE_STEP * fastest)
    if step > _LONGEST_STEP * fastest:
        raise InputError(
            f"simulate.time_step is {step * 1e6:.3g} µs, but this piston needs at most "
            f"{_LONGEST_STEP * fastest * 1e6:.3g} µs. Shorten it, or leave it out."
        )
    return float(step)


def _started(spec: Specification, design: Design, step: float) -> Machine:
    if "reservoirs.initial_pressures" in spec.inputs:
        return Machine(design, spec["reservoirs.initial_pressures"], step)
    machine = march_to_periodic(started_machine(design))
    next_cycle(machine)
    refine(machine, step)
    return machine


def _warnings(
    spec: Specification,
    design: Design,
    found: dict[str, Any],
    modes: Collection[str],
    last: CycleRecord | None,
) -> Iterator[DesignWarning]:
    if spec.fluid != "ideal-helium":
        yield DesignWarning(
            "ideal-gas",
            f"The simulation treats {spec.fluid} as an ideal gas, here at "
            f"{design.supply_temperature:.4g} K. `solve` gives the cycle on the real fluid.",
        )
    if spec.unused:
        message = f"Other values of this case switch off {', '.join(spec.unused)}."
        yield DesignWarning("input-unused", message)
    if {ADD, REMOVE}.intersection(modes) and HOLD not in modes:
        yield DesignWarning(
            "controller-unsettled",
            f"The mean pressure, now {found['reservoirs.mean_pressure'] / 1e5:.4g} bar, has not "
            "yet reached the controller's band. Simulate more cycles.",
        )
    if last is None:
        return
    for stop in ("cold", "warm"):
        # A correcting cycle touches down on purpose, but how hard is still worth knowing.
        if (speed := found.get(f"piston.{stop}_impact_speed", 0.0)) > 0:
            message = f"The piston strikes the {stop} stop, at up to {speed:.3g} m/s."
            yield DesignWarning("touchdown", message)
    ordinary = tuple(phase.command.name for phase in last.phases) == PHASES
    if ordinary and {IDLE, HOLD}.intersection(modes):
        now = replace(design, mean_pressure=float(last.pressures.mean()))
        try:
            checks.refuse_stall(now, last.phases)
        except NoSolutionError as stall:
            yield DesignWarning("piston-stalls", str(stall))
        else:
            yield from checks.timing_warnings(now, last.phases)
    yield from checks.size_warnings({r: found[f"reservoirs.relative_flow_{r}"] for r in RESERVOIRS})
