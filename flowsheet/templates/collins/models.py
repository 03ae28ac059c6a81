"""The blocks of the cooler's warm end, and the accuracy that it asks of its exchangers."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from idaes.models.unit_models.heater import Heater
from idaes.models.unit_models.pressure_changer import Compressor

from cryocycle.flowsheet.network.unit import Context, Unit, UnitModel
from cryocycle.flowsheet.templates.collins.layout import STAGES
from cryocycle.unitmodels.base import suggest

#: An exchanger's duty must be right to this fraction of the cooling of its stage's piston.
_DUTY_TOLERANCE = 5e-4


class CompressorModel(UnitModel):
    def __init__(self, unit: Unit, context: Context) -> None:
        block = context.add(unit.name, Compressor(**context.stock_options(unit)))
        super().__init__(unit, block)
        self.take_ports()
        self.input_power = power = block.work_mechanical[0]
        self.work = -power
        self.quantities = {
            "power": power,
            "efficiency": block.efficiency_isentropic[0],
            "pressure_ratio": block.ratioP[0],
        }

    def estimate(self) -> None:
        block, volume = self.block, self.block.control_volume
        suction, ideal = volume.properties_in[0], block.properties_isentropic[0]
        flow, high = suction.flow_mass.value, volume.properties_out[0].pressure.value
        ideal.assign(flow_mass=flow, pressure=high, entropy=suction.state().entropy)
        suggest(block.work_isentropic[0], flow * (ideal.enth_mass.value - suction.enth_mass.value))
        suggest(volume.deltaP[0], high - suction.pressure.value)

    def connect(self, models: Mapping[str, Any]) -> None:
        for n, exchangers in STAGES.items():
            for name in exchangers:
                models[name].duty_tolerance = partial(_duty_tolerance, models[f"piston{n}"])


def _duty_tolerance(piston: UnitModel) -> float:
    return float(_DUTY_TOLERANCE * piston.work.value)


class AftercoolerModel(UnitModel):
    def __init__(self, unit: Unit, context: Context) -> None:
        super().__init__(unit, context.add(unit.name, Heater(**context.stock_options(unit))))
        self.take_ports()
        self.heat = self.block.heat_duty[0]
        self.quantities = {"duty": -self.heat}

    def estimate(self) -> None:
        (inlet,), (outlet,) = (
            [end.state for end in ends.values()] for ends in (self.inlets, self.outlets)
        )
        suggest(self.heat, inlet.flow_mass.value * (outlet.enth_mass.value - inlet.enth_mass.value))
