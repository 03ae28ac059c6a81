"""The block of a two-stream exchanger in cells of equal duty."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pyomo.environ import Block, Constraint, Var
from scipy.optimize import brentq

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.unit import Context, End
from cryocycle.flowsheet.network.units.exchanger_model import CounterflowModel
from cryocycle.flowsheet.plant import Least, Rebuild
from cryocycle.unitmodels.recuperator.profile import Counterflow, Side
from cryocycle.unitmodels.recuperator.unit import SIDES, Recuperator

#: The duty, at the exchanger's conductance, must be right to this fraction.
_DUTY_TOLERANCE = 1e-4
#: The least difference at the nodes must be this near the true pinch, as a fraction of it. The
#: second applies where the pinch is given, since the whole solution then rests on it.
_PINCH_TOLERANCE, _GIVEN_PINCH_TOLERANCE = 1e-2, 1e-3
_CELL_COUNTS, _UNLIMITED_CELLS = (20, 40, 80, 160, 320), 1280
#: A count that is far too small overstates the error, so it grows by at most this factor at once.
_GROWTH = 8


class RecuperatorModel(CounterflowModel):
    """A ``Recuperator``.

    Args:
        options: Further options of the block.

    Attributes:
        duty_tolerance: Gives the error, in W, above which the cells are too few.
    """

    def __init__(self, unit: Any, context: Context, **options: Any) -> None:
        self.read_specification(unit, context)
        self._held = {name.removeprefix(f"{unit.name}.") for name in context.held}
        ends = dict(zip(SIDES, unit.inlets, strict=True))
        setting = f"{unit.name}.cells"
        self._most_cells = int(context.spec.quantities[setting].range.upper)
        self._has_given_cells = setting in context.spec.given
        rough, duty = _on_floats(unit, context.start)
        changes = _phase_changes(rough, duty) if self._has_pinch else {}
        cells = context.spec.inputs.get(setting) or min(
            self._cells_needed(rough, duty, context, changes) * 2**context.refinement,
            self._most_cells,
        )
        block = Recuperator(
            **{f"{side}_property_package": context.packages[s] for side, s in ends.items()},
            two_phase_sides=[side for side, inlet in ends.items() if inlet in context.wet],
            cells=cells,
            has_axial_conduction=unit.conducts,
            has_wet_limit=self._has_wet_limit,
            **options,
        )
        super().__init__(unit, context.add(unit.name, block))
        for side, (inlet, outlet) in zip(SIDES, unit.paths, strict=True):
            entering, leaving, drop = block.side(side)
            self.inlets[inlet] = End(block.component(f"{side}_side_inlet"), entering)
            self.outlets[outlet] = End(block.component(f"{side}_side_outlet"), leaving)
            self.quantities[f"pressure_drop.{inlet}"] = drop
            self.quantities[f"pass_duty.{inlet}"] = block.duty[0]
        self._corners = [_Corner(block, *change) for change in changes]
        differences = [*block.differences(), *(corner.difference for corner in self._corners)]
        self.quantities |= {"pinch": Least(differences), "cells": cells}
        self.take_variables(
            *("ua", "effectiveness", "duty", "warm_difference", "cold_difference"),
            *("axial_resistance", "axial_heat"),
        )
        self.duty_tolerance: Callable[[], float]
        self.duty_tolerance = lambda: _DUTY_TOLERANCE * abs(block.duty[0].value)

    def _cells_needed(
        self, rough: Counterflow, duty: float, context: Context, corners: Mapping[Any, float]
    ) -> int:
        """The fewest cells that meet the tolerances at the shortcut's point, with room to spare."""
        fine = replace(rough, cells=_UNLIMITED_CELLS)
        if not (duty > 0 and fine.largest_duty > 0):
            return _CELL_COUNTS[0]
        ua, true = None, fine.profile(duty)
        if self._has_ua or not true.pinch > 0:
            ua = float(self._formulas["ua"].value(context.start)[0])
            ua = context.spec.inputs.get(f"{self._name}.ua", ua)
            true = fine.solve("ua", ua)
        at_corners = [true.differences[round(x * _UNLIMITED_CELLS)] for x in corners.values()]
        tolerance = _GIVEN_PINCH_TOLERANCE if self._has_pinch else _PINCH_TOLERANCE
        for cells in _CELL_COUNTS:
            coarse = replace(rough, cells=cells)
            nodes = coarse.profile(true.core_duty)
            # Below a millikelvin a pinch is as good as closed, and the tables cannot resolve it.
            if min([nodes.pinch, *at_corners]) - true.pinch > tolerance * true.pinch + 1e-3:
                continue
            rated = fine.solve("ua", nodes.ua) if ua is None else coarse.solve("ua", ua)
            if abs(rated.core_duty / true.core_duty - 1) < _DUTY_TOLERANCE / 2:
                break
        return cells

    def estimate(self) -> None:
        block, expected = self.block, self.expected_largest_duty()
        block.estimate(None if self._has_ua else self._duty())
        block.largest_duty.estimate(expected)
        for corner in self._corners:
            corner.estimate()

    def _duty(self) -> float:
        """The duty that the given value makes at the present inlets, on finer tables.

        The shortcut's own duty could make a close approach cross.
        """
        block, duty = self.block, self.block.duty[0].value
        exchanger = block.counterflow()
        hot, cold = (block.side(side)[1].quality() for side in SIDES)
        # An outlet that is wet has the same temperature at any duty.
        for key, quality in (
            ("effectiveness", None),
            ("warm_difference", cold),
            ("cold_difference", hot),
        ):
            if (
                key in self._held
                and quality is None
                and not self._has_wet_limit
                and exchanger.largest_duty > 0
            ):
                refined = exchanger.solve(key, block.component(key)[0].value).duty
                return refined if math.isclose(refined, duty, rel_tol=0.1) else duty
        return duty

    @contextmanager
    def ports_only(self) -> Iterator[bool]:
        block = self.block
        if self._has_ua or self._has_pinch or "cycle.total_ua" in self._held:
            yield False
            return
        # Without these the temperatures may cross, so a solution shows whether they do.
        cells = block.node_difference, block.heat_transfer
        for constraint in cells:
            constraint.deactivate()
        try:
            yield True
        finally:
            for constraint in cells:
                constraint.activate()
        for log, hot, cold in zip(block.log_difference.values(), *self.temperatures(), strict=True):
            log.set_value(math.log(max(hot.value - cold.value, 1e-9 * cold.value)))
        block.ua[0].set_value(max(evaluate(block.heat_transfer.expr.args[1]), 0.0))

    def readjust(self) -> bool:
        if not self.block.largest_duty.is_stale():
            return False
        self.estimate()
        return True

    def verify(self) -> Iterator[DesignWarning]:
        block, name, cells = self.block, self.unit.name, self.block.config.cells
        if not self._has_ua:
            # More cells can mend a cross only where the duty follows from them.
            block.check()
        if self._has_pinch:
            now = _phase_changes(block.counterflow(), block.core_duty[0].value)
            if now.keys() != {corner.change for corner in self._corners}:
                raise Rebuild(f"The phases in {name} did not settle.", {f"{name}.cells": cells})
        yield from self.effectiveness_warnings()
        needed = block.cells_needed(self.duty_tolerance())
        if needed <= cells:
            block.check()
            return
        if not self._has_given_cells and cells < self._most_cells:
            finer = {f"{name}.cells": min(needed, _GROWTH * cells, self._most_cells)}
            raise Rebuild(f"{name}.cells could not be made large enough.", finer)
        message = (
            f"{cells} cells are too few for the temperature profile of {name}. "
            f"Set {name}.cells to {min(needed, self._most_cells)} or more, or leave it out."
        )
        try:
            block.check()
        except NoSolutionError as error:
            raise NoSolutionError(f"{message} {error}") from error
        yield DesignWarning("recuperator-coarse", message)

    def temperatures(self) -> tuple[list[Any], list[Any]]:
        return list(self.block.hot.temperature.values()), list(self.block.cold.temperature.values())


class _Corner:
    """A node that stays where the hot stream starts to condense, or the cold stream to boil.

    The pinch is often there, between two of the evenly spaced nodes.
    """

    def __init__(self, unit: Any, side: str, line: int) -> None:
        self.change, self._unit = (side, line), unit
        self._block = block = Block(concrete=True)
        unit.add_component(f"{side}_phase_change", block)
        x = block.position = Var(doc="Fraction of the duty passed, from the cold end")
        block.hot, block.cold = unit.states_along("hot", [1 - x]), unit.states_along("cold", [x])
        phases = block.component(side).phases
        block.saturated = Constraint(
            expr=phases.enthalpies[0] == phases.saturated_enthalpies(0)[line]
        )
        self.difference = block.hot.temperature[0] - block.cold.temperature[0]

    def estimate(self) -> None:
        unit, block = self._unit, self._block
        changes = _phase_changes(unit.counterflow(), unit.core_duty[0].value)
        block.position.set_value(changes.get(self.change, 0.5))
        block.hot.estimate()
        block.cold.estimate()


def _phase_changes(exchanger: Counterflow, duty: float) -> dict[tuple[str, int], float]:
    """Where the hot stream meets its dew line (1), and the cold stream its bubble line (0)."""
    found: dict[tuple[str, int], float] = {}
    for side, stream, heat in (("hot", exchanger.hot, -duty), ("cold", exchanger.cold, duty)):
        fluid, is_hot = stream.fluid, side == "hot"
        if not (fluid.condenses and stream.outlet_pressure < fluid.critical_pressure):
            continue

        def excess(travelled: float, stream: Side = stream, heat: float = heat) -> float:
            pressure, enthalpy = stream.conditions(heat * travelled, travelled)
            line = stream.fluid.dew_enthalpy if heat < 0 else stream.fluid.bubble_enthalpy
            return float(enthalpy - line(pressure))

        # At an end, a phase change has its node already.
        if excess(1e-4) * excess(1 - 1e-4) < 0:
            travelled = brentq(excess, 0, 1)
            found[side, int(is_hot)] = 1 - travelled if is_hot else travelled
    return found


def _on_floats(unit: Any, point: f.Point) -> tuple[Counterflow, float]:
    """The exchanger at the shortcut's point, and the heat that passes between its streams."""

    def at(formula: f.Formula) -> float:
        return float(formula.value(point)[0])

    hot, cold = (
        Side(
            point.properties(inlet).fluid,
            at(f.flow(inlet)),
            at(f.pressure(inlet)),
            at(f.enthalpy(inlet)),
            max(round(at(f.pressure(inlet) - f.pressure(outlet)), 3), 0.0),
        )
        for inlet, outlet in unit.paths
    )
    conducted = at(unit.parameter("axial_heat")) if unit.conducts else 0.0
    return Counterflow(hot, cold), at(unit.formulas()["duty"]) + conducted
