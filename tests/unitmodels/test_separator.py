import pytest
from CoolProp.CoolProp import PropsSI
from idaes.core.util.exceptions import InitializationError

from cryocycle.unitmodels import PhaseSeparator
from tests.unitmodels.harness import UnitHarness, fix_inlet, flowsheet, initialize


def separator(**inlet):
    model = flowsheet("nitrogen")
    model.fs.unit = PhaseSeparator(property_package=model.fs.properties)
    fix_inlet(model.fs.unit.properties_in[0], 2.0, 3e5, **inlet)
    return model


class TestWetNitrogen(UnitHarness):
    reported = ("Quality", "Liquid", "Vapour")

    def build(self):
        return separator(quality=0.7)

    def expected(self, unit):
        for quality, state in enumerate((unit.properties_liquid[0], unit.properties_vapour[0])):
            density = PropsSI("D", "P", 3e5, "Q", quality, "Nitrogen")
            yield state.dens_mass, pytest.approx(density, rel=1e-6)
        yield unit.properties_liquid[0].flow_mass, pytest.approx(0.6, rel=1e-6)

    def conserved(self, unit):
        inlet, outlets = unit.properties_in[0], (unit.properties_liquid, unit.properties_vapour)
        return {
            "mass": (inlet.flow_mass, sum(s[0].flow_mass for s in outlets)),
            "energy": (
                inlet.flow_mass * inlet.enth_mass,
                sum(s[0].flow_mass * s[0].enth_mass for s in outlets),
            ),
        }


@pytest.mark.parametrize(("temperature", "lacking"), [(100, "No liquid"), (80, "No vapour")])
def test_an_inlet_that_is_not_wet_is_refused(temperature, lacking):
    model = separator(temperature=temperature)
    with pytest.raises(InitializationError, match=lacking):
        initialize(model.fs.unit)
