"""The parameters through which a collocated cycle takes its ``Allowances`` for ringing."""

from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.environ import Param

from cryocycle.core.formula import pyomo_unit
from cryocycle.unitmodels.piston.allowances import Allowances
from cryocycle.unitmodels.piston.design import RESERVOIRS
from cryocycle.unitmodels.piston.timeline import BLOWS, END

Corrections: Any  # made by the decorator below


@declare_custom_block(name="Corrections")
class CorrectionsData(BlockData):
    """All are zero until ``take`` is given allowances, which explain their names.

    Attributes:
        in_use: 1 while there are allowances. They then stand in for the piston's inertia.
        narrowing: One less each of the ``openings``.
        timed: As in ``Allowances``.
    """

    def declare(self, endings: Iterable[tuple[int, str]], states: Mapping[str, str]) -> None:
        """Add the parameters, for each phase's kinds of ending and the states' units."""
        self.timed: Mapping[int, str] = {}
        self._add("in_use", "dimensionless")
        self._add("lead", "dimensionless", list(endings))
        self._add("narrowing", "dimensionless", BLOWS)
        for name, unit in states.items():
            self._add(f"{name}_carry", unit, range(END))
        for name, unit in (("work", "J"), ("intake_mass", "kg"), ("leaked_mass", "kg")):
            self._add(name, unit)
        self._add("heat", "J", RESERVOIRS)
        self._add("overshoot", "m**3", range(2))

    def _add(self, name: str, unit: str, *index: Any) -> None:
        self.add_component(name, Param(*index, initialize=0, mutable=True, units=pyomo_unit(unit)))

    def opening(self, k: int) -> Any:
        """The share of its area that a cold valve has in phase ``k``."""
        return 1 - self.narrowing[k] if k in BLOWS else 1

    def take(self, allowances: Allowances | None) -> None:
        for parameter in self.component_objects(Param):
            parameter.store_values(0)
        self.timed = {}
        if allowances is None:
            return
        self.in_use.set_value(1)
        self.timed = allowances.timed
        self.lead.store_values({key: float(lead) for key, lead in allowances.leads.items()})
        self.narrowing.store_values({k: 1 - share for k, share in allowances.openings.items()})
        for name, carries in allowances.carries.items():
            self.component(f"{name}_carry").store_values(dict(enumerate(carries.tolist())))
        for name, number in allowances.totals.items():
            self.component(name).set_value(number)
        self.heat.store_values(dict(zip(RESERVOIRS, allowances.heat.tolist(), strict=True)))
        self.overshoot.store_values(dict(enumerate(allowances.overshoots)))
