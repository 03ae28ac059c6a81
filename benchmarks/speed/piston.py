"""The compiled time stepping of the floating piston, against the same equations in plain Python."""

import inspect
import math
from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

from benchmarks.speed.timing import Row, measure
from cryocycle.cases import load
from cryocycle.flowsheet.machines.piston.names import design_of
from cryocycle.unitmodels.piston import laws, machine, stepping
from cryocycle.unitmodels.piston.commands import cycle_commands

#: Hogan's high start, which the controller corrects from cycle 101.
_START = [9.25e5, 7.25e5, 3.5e5, 2e5]
_CYCLES = 1000
_PLAIN_CYCLES = 5


def _case(step: float) -> Any:
    changes = {"reservoirs.initial_pressures": _START, "simulate.time_step": step}
    return load("piston-stage1").replace(changes)


def _simulation(cycles: int, step: float = 1e-5) -> Callable[[], Any]:
    case = _case(step)
    case.simulate(1)  # Loads or compiles the machine code.
    return lambda: case.simulate(cycles).tables["cycles"]["piston.work"][_PLAIN_CYCLES - 1]


def plain_advance(design: Any, state: Any, tank: Any, *arguments: Any) -> int:
    """``stepping.advance`` on Python's own floats, which are far quicker there than NumPy's."""
    records = design, state, tank
    plain = [SimpleNamespace(**dict(zip(r.dtype.names, r.item(), strict=True))) for r in records]
    valve, tank_open, levels, end_time, steps = arguments
    d, s, t = plain
    outcome = stepping.advance(d, s, t, valve, tank_open, levels.tolist(), end_time, steps)
    for record, values in zip(records[1:], plain[1:], strict=True):
        for name, number in vars(values).items():
            record[name] = number
    return outcome


def _plain_simulation() -> Callable[[], Any]:
    """Runs in a process of its own, where the laws can shed what lets them take Pyomo objects."""
    case = _case(1e-5)
    for name, function in list(vars(stepping).items()):
        if inspect.isfunction(function):
            setattr(stepping, name, inspect.unwrap(function))
    vars(laws)["sqrt"] = math.sqrt
    vars(machine)["compiled_advance"] = lambda: plain_advance
    design = design_of(case.spec)

    def work() -> float:
        expander = machine.Machine(design, _START, 1e-5)
        cycles = [expander.run_cycle(cycle_commands(design)) for _ in range(_PLAIN_CYCLES)]
        return cycles[-1].totals["work"] if cycles[-1] else math.nan

    return work


def against_python(repeats: int) -> Iterator[Row]:
    compiled = measure(partial(_simulation, _CYCLES), repeats)
    plain = measure(_plain_simulation, repeats)
    ours, theirs = compiled.seconds / _CYCLES, plain.seconds / _PLAIN_CYCLES
    agree = math.isclose(compiled.answer, plain.answer, rel_tol=1e-6)
    yield Row(
        f"piston, {_CYCLES} controlled cycles at 10 µs: {ours * 1e3:.1f} ms a cycle, plain Python "
        f"{theirs * 1e3:.0f} ms, {theirs / ours:.0f} times faster (target 50)"
        + ("" if agree else "; THE ANSWERS DIFFER"),
        agree and theirs >= 50 * ours,
    )


def scaling(repeats: int) -> Iterator[Row]:
    few, many, fine = (
        measure(partial(_simulation, cycles, step), repeats)
        for cycles, step in ((100, 1e-5), (1000, 1e-5), (100, 1e-6))
    )
    yield Row(
        f"piston, 100 to 1000 cycles: {few.seconds:.2f} to {many.seconds:.2f} s, "
        f"{many.seconds / few.seconds:.1f} times (target at most 12); "
        f"{few.megabytes:.0f} to {many.megabytes:.0f} MB",
        many.seconds <= 12 * few.seconds and many.megabytes <= 1.1 * few.megabytes,
    )
    yield Row(
        f"piston, ten times the steps in 100 cycles: {few.megabytes:.0f} to {fine.megabytes:.0f} "
        "MB (target no growth)",
        fine.megabytes <= 1.1 * few.megabytes,
    )


GROUPS = {"piston": against_python, "piston-scaling": scaling}
