"""The block of an exchanger, with as many cells as its curves need."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cryocycle.core.errors import DesignWarning, NoSolutionError, StateError
from cryocycle.core.formula import evaluate
from cryocycle.flowsheet.network.unit import Branch, Context, End, UnitModel
from cryocycle.flowsheet.plant import Least, Rebuild
from cryocycle.unitmodels.exchanger.catalyst import KINETIC
from cryocycle.unitmodels.exchanger.mesh import LEAST_CELLS, Mesh, design_mesh
from cryocycle.unitmodels.exchanger.unit import MultiStreamExchanger

#: The nodes are placed again above the first error, and more are needed above the second.
_REMESH, _TOLERANCE = 2e-4, 1e-3
#: An optimum keeps each difference above this fraction of the local temperature, unless UA is
#: given. Nothing else would stop it short of a closed pinch and an infinite exchanger.
_LEAST_APPROACH = 5e-4
#: A branch reaches this fraction past its corner, so that the next is the one found there.
_OVERLAP = 1e-6
#: Nodes within this fraction of the duty from a pinch belong to that pinch.
_SAME_PINCH = 0.15
#: Corners this near in position lie within each other's rounding, which can stall the solver.
_ROUNDED = 2e-4


class CounterflowModel(UnitModel):
    """What the two blocks of an exchanger have in common."""

    def read_specification(self, unit: Any, context: Context) -> None:
        self._name, self._formulas = unit.name, unit.formulas()
        self._has_ua, self._has_pinch, self._has_effectiveness = (
            f"{unit.name}.{key}" in context.held for key in ("ua", "pinch", "effectiveness")
        )
        self._has_wet_limit = self._has_effectiveness and unit.effectiveness.enters_near_boiling(
            context.start
        )

    def expected_largest_duty(self) -> float | None:
        """The duty over the effectiveness, at their present values, where a limit may be wet."""
        block = self.block
        return block.duty[0].value / block.effectiveness[0].value if self._has_wet_limit else None

    def effectiveness_warnings(self) -> Iterator[DesignWarning]:
        block, name = self.block, self.unit.name
        if self._has_wet_limit and block.largest_duty.is_wet():
            temperature = self.inlets[self.unit.inlets[1]].state.temperature.value
            yield DesignWarning(
                "effectiveness-ambiguous",
                f"The cold stream enters {name} at {temperature:.5g} K, the hot stream's boiling "
                "point, where the largest possible duty jumps by the latent heat. "
                f"{name}.effectiveness refers to a value within that jump. To describe the same "
                f"exchanger firmly, give {name}.ua = {block.ua[0].value:.5g} W/K.",
            )

    def refuse_estimate(self) -> None:
        # The shortcut lets pass a cross within the error of its tables. The cells allow none.
        if not (self._has_ua or self._has_pinch):
            self.block.check()

    def temperatures(self) -> tuple[list[Any], list[Any]]:
        """Those of the hot side and of the cold side, at each node."""
        raise NotImplementedError

    def margins(self) -> Mapping[str, Any]:
        if self._has_ua or self._has_pinch:
            return {}
        least = _LEAST_APPROACH
        if "effectiveness" in self.quantities:
            least = min(least, (1 - self.block.effectiveness[0].value) / 20)
        nodes = zip(*self.temperatures(), strict=True)
        approaches = [100 * (hot / cold - 1 - least) for hot, cold in nodes]
        return {f"the temperatures in {self.unit.name} do not cross": approaches}

    def branches(self) -> Iterator[Branch]:
        block = self.block
        if self._has_effectiveness:
            heats = block.largest_duty.heats
            side, other = sorted(heats, key=lambda side: evaluate(heats[side]))
            yield Branch(
                f"the {side} stream limits the duty of {self._name}",
                block.effectiveness_definition,
                block.duty[0] == block.effectiveness[0] * heats[side],
                [heats[other] / heats[side] - 1 + _OVERLAP],
            )

    def details(self) -> Mapping[str, Any]:
        return {"exchangers": self.block.curves()}


class ExchangerModel(CounterflowModel):
    def __init__(self, unit: Any, context: Context, **options: Any) -> None:
        spec, name = context.spec, unit.name
        self.read_specification(unit, context)
        self._given_cells = spec.inputs.get(f"{name}.cells")
        hot, cold = ([inlet for inlet, _ in paths] for paths in unit.sides.values())
        block = MultiStreamExchanger(
            hot=hot,
            cold=cold,
            independent=[i for i, outlet in unit.paths if outlet in unit.links["independent"]],
            property_packages={inlet: context.packages[inlet] for inlet in unit.inlets},
            two_phase_passes=[inlet for inlet in unit.inlets if inlet in context.wet],
            cells=self._given_cells or _cells(unit, context) * 2**context.refinement,
            has_axial_conduction=unit.conducts,
            has_pinch=self._has_pinch,
            has_wet_limit=self._has_wet_limit,
            catalyst={inlet: kind for (inlet, _), kind in unit.catalyst.kinds.items()},
            **options,
        )
        super().__init__(unit, context.add(name, block))
        for inlet, outlet in unit.paths:
            entering, leaving = block.ends(inlet)
            self.inlets[inlet] = End(block.component(f"{inlet}_inlet"), entering)
            self.outlets[outlet] = End(block.component(f"{inlet}_outlet"), leaving)
            if unit.catalyst.kinds.get((inlet, outlet)) == KINETIC:
                self.quantities[f"catalyst.{inlet}"] = block.component(f"{inlet}_conversion").volume
            for key in ("pressure_drop", "pass_duty"):
                self.quantities[f"{key}.{inlet}"] = block.component(key)[0, inlet]
        self.quantities["pinch"] = Least(block.differences())
        self.take_variables(
            *("ua", "pinch", "effectiveness", "duty", "warm_difference", "cold_difference"),
            *("heat_leak", "axial_resistance", "axial_heat"),
        )
        self.heat = block.heat_leak[0]

    def estimate(self) -> None:
        block, expected = self.block, self.expected_largest_duty()
        block.estimate_profile(
            block.ua[0].value if self._has_ua else None,
            block.pinch[0].value if self._has_pinch else None,
        )
        if expected:
            block.largest_duty.estimate(expected)

    def branches(self) -> Iterator[Branch]:
        yield from super().branches()
        if self._has_pinch:
            block, profile = self.block, self.block.profile
            logs, at = profile.log_difference, [evaluate(profile.at(j)) for j in profile.nodes]
            node = min(logs, key=lambda j: logs[j].value)
            yield Branch(
                f"the pinch of {self._name} stays near {10 * round(10 * at[node])} % of its duty",
                block.least_difference,
                block.pinch[0] == block.differences()[node],
                [
                    logs[j] - logs[node] + _OVERLAP
                    for j in logs
                    if abs(at[j] - at[node]) > _SAME_PINCH
                ],
            )

    def loosen(self) -> bool:
        # A node on a corner is where Newton's steps most easily overshoot.
        profile = self.block.profile
        had_corners = bool(profile.mesh.corners)
        if had_corners:
            profile.least_gap = _ROUNDED
            profile.place(Mesh.even(profile.cells))
            profile.load(curves := self.block.exact_curves(), max(curves.pinch[0], 1e-3))
        return had_corners

    def readjust(self) -> bool:
        block = self.block
        limit = getattr(block, "largest_duty", None)
        if block.mesh_error() <= _REMESH and not (limit is not None and limit.is_stale()):
            return False
        self.estimate()
        return True

    def verify(self) -> Iterator[DesignWarning]:
        block, name = self.block, self.unit.name
        yield from self.effectiveness_warnings()
        if (error := block.mesh_error()) <= _TOLERANCE:
            block.check()
            return
        if not (self._has_ua or self._has_pinch):
            # More cells can mend a cross only where the duty follows from them.
            block.check()
        message = f"{block.profile.cells} cells leave an error of {error:.2%} in {name}."
        if not self._given_cells:
            raise Rebuild(message)
        message += f" Raise {name}.cells, or leave it out."
        try:
            block.check()
        except NoSolutionError as refusal:
            raise NoSolutionError(f"{message} {refusal}") from refusal
        yield DesignWarning("recuperator-coarse", message)

    def temperatures(self) -> tuple[list[Any], list[Any]]:
        return self.block.profile.temperatures("hot"), self.block.profile.temperatures("cold")

    def details(self) -> Mapping[str, Any]:
        conversions = self.block.conversions().items()
        profiles = {name: each.profile(on_floats) for name, (each, on_floats) in conversions}
        return {**super().details(), **({"catalyst": profiles} if profiles else {})}


def _cells(unit: Any, context: Context) -> int:
    """How many cells the curves of the shortcut model need."""
    try:
        curves = unit.curves(context.start).exact(121)
    except StateError:
        return 2 * LEAST_CELLS
    least = 1e-3 * np.abs(curves.cold.temperature).min()
    cells = len(design_mesh(curves, max(curves.pinch[0], least)).positions) - 1
    return max(cells, unit.catalyst.least_cells)
