"""The block of an exchanger whose UA and pressure drops are those of its plate-fin core."""

from collections.abc import Iterator, Mapping
from typing import Any

from cryocycle.core.errors import DesignWarning
from cryocycle.core.formula import evaluate
from cryocycle.flowsheet.network.unit import Context
from cryocycle.flowsheet.network.units.core import FACTOR
from cryocycle.flowsheet.network.units.exchanger_model import ExchangerModel
from cryocycle.flowsheet.plant import Greatest, Least
from cryocycle.unitmodels.exchanger import core_names as names

#: The fraction of its pitch and of its height that an optimum's fin must leave open.
_LEAST_OPENING = 0.1


class CoreModel(ExchangerModel):
    def __init__(self, unit: Any, context: Context) -> None:
        super().__init__(unit, context, has_core=True, given_films=unit.core.given_films)
        self.core = core = self.block.core
        self._rated_curves = None
        for quantity in (*names.CORE_DIMENSIONS, *names.CORE_RESULTS):
            self.quantities[f"core.{quantity.name}"] = core.component(quantity.name)
        for inlet, fins in core.fins.items():
            own = (*names.FIN_DIMENSIONS, names.FILM_COEFFICIENT, *names.FIN_RESULTS)
            found = {quantity.name: fins.component(quantity.name) for quantity in own}
            reynolds = list(fins.reynolds.values())
            found |= {"min_reynolds": Least(reynolds), "max_reynolds": Greatest(reynolds)}
            self.quantities |= {f"fins.{inlet}.{k}": x for k, x in found.items() if x is not None}
        self.quantities |= {key: core.component(key) for key in ("axial_resistance", "axial_heat")}

    def rate(self) -> Mapping[str, float]:
        # While a dimension is sized, the streams and so the nodes stay as they are.
        if (curves := self.block.exact_curves()) is self._rated_curves:
            self.core.estimate()
        else:
            self.estimate()
            self._rated_curves = curves
        drops = {f"pressure_drop.{inlet}": drop for inlet, drop in self.core.rated_drops.items()}
        ratings = {"ua": self.core.rated_ua, FACTOR: self.core.rated_factor, **drops}
        return {key: evaluate(rating) for key, rating in ratings.items()}

    def refuse_estimate(self) -> None:
        self.core.check()

    def loosen(self) -> bool:
        if has_moved := super().loosen():
            self.core.estimate()
        return has_moved

    def verify(self) -> Iterator[DesignWarning]:
        yield from super().verify()
        yield from self.core.warnings()

    def margins(self) -> Mapping[str, Any]:
        openings = [
            1 - fins.thickness / space - _LEAST_OPENING
            for fins in self.core.fins.values()
            for space in (fins.pitch, fins.height)
            if not (fins.thickness.fixed and space.fixed)
        ]
        rule = f"the fins of {self.unit.name} leave their channels open"
        return {**super().margins(), **({rule: openings} if openings else {})}
