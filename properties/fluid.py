"""A pure fluid: its data file, its properties as laws, and its equilibrium states."""

import difflib
import functools
import tomllib
from pathlib import Path
from typing import Any

from cryocycle.core.dimensions import (
    Conductivity,
    Density,
    Enthalpy,
    Entropy,
    HeatCapacity,
    Pressure,
    Temperature,
    Velocity,
    Viscosity,
)
from cryocycle.core.errors import InputError, StateError
from cryocycle.core.laws import law
from cryocycle.core.maths import sqrt
from cryocycle.properties.dome import Dome
from cryocycle.properties.equilibrium import Saturation, State, States
from cryocycle.properties.flash import flash, flash_many
from cryocycle.properties.helmholtz import Helmholtz
from cryocycle.properties.isobar import Isobar
from cryocycle.properties.limits import Limits
from cryocycle.properties.transport import Transport, correlate

_SPELLINGS = {
    "helium": ("he", "he4", "helium4", "lhe", "ghe"),
    "ideal-helium": ("idealhe",),
    "hydrogen": ("h2", "lh2", "gh2", "nh2", "normalhydrogen"),
    "parahydrogen": ("ph2", "parah2"),
    "nitrogen": ("n2", "ln2", "gn2"),
    "neon": ("ne", "lne"),
}
FLUIDS = tuple(_SPELLINGS)
_DATA_FORMAT = 1


def _read(name: str) -> dict[str, Any]:
    path = Path(__file__).parent / "data" / f"{name}.toml"
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    if data["format"] != _DATA_FORMAT:
        raise InputError(f"{path} has format {data['format']}; this version reads {_DATA_FORMAT}.")
    return data


class Fluid:
    """A pure fluid with a reference equation of state. Get one from ``get_fluid``.

    Everything is per kg and in SI units. The laws of temperature and density take floats, arrays
    and Pyomo expressions; they describe one phase and check nothing. ``state`` and ``states``
    return only what exists in equilibrium, inside the fluid's range.

    A fluid that never ``condenses`` has its critical point at zero.
    """

    def __init__(self, name: str) -> None:
        data = _read(name)
        self.name = name
        self.molar_mass: float = data["molar_mass"]
        self.gas_constant: float = (
            data.get("gas_constant") or data["molar_gas_constant"] / self.molar_mass
        )
        self.equation = equation = Helmholtz(data["helmholtz"], self.gas_constant, self.molar_mass)
        self.limits = Limits(name, data["range"], data.get("melting", ()))
        self.min_temperature = self.limits.min_temperature
        self.max_temperature = self.limits.max_temperature
        self.max_pressure = self.limits.max_pressure

        self.condenses = "critical" in data
        self.critical_temperature = self.critical_density = self.critical_pressure = 0.0
        if self.condenses:
            self.critical_temperature = data["critical"]["temperature"]
            self.critical_density = data["critical"]["density"]
            self.critical_pressure = self.pressure(self.critical_temperature, self.critical_density)
        #: Typical sizes, for scaling.
        self.enthalpy_scale = self.gas_constant * equation.reducing_temperature
        self.pressure_scale = (
            self.critical_pressure or equation.reducing_density * self.enthalpy_scale
        )

        source = _read(data["transport_from"]) if "transport_from" in data else data
        self._transport = None
        self.reference: str = data["reference"]
        if "viscosity" in source:
            viscosity, conductivity = source["viscosity"], source["conductivity"]
            self._transport = Transport(viscosity, conductivity, source["range"]["min_temperature"])
            self.reference += (
                f"; viscosity: {viscosity['reference']}; conductivity: {conductivity['reference']}"
            )
        self.has_transport = self._transport is not None

    def __repr__(self) -> str:
        return f"get_fluid({self.name!r})"

    def __str__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, tuple[str]]:
        return get_fluid, (self.name,)

    @functools.cached_property
    def dome(self) -> Dome:
        if not self.condenses:
            raise StateError(f"{self.name} never condenses, so it has no saturation or quality.")
        return Dome(
            self.equation, self.critical_temperature, self.critical_density, self.min_temperature
        )

    @property
    def transport(self) -> Transport:
        if self._transport is None:
            raise StateError(
                f"cryocycle has no viscosity or thermal conductivity for {self.name}. Leave out "
                "the hardware that needs them, give its losses as numbers, or use another fluid."
            )
        return self._transport

    @property
    def triple_pressure(self) -> float:
        """The lowest pressure at which the liquid boils; for helium, that of the lambda point."""
        return self.dome.lowest_pressure if self.condenses else 0.0

    def lowest_temperature(self, pressure: float) -> float:
        """The triple or lambda point, or the melting temperature if that is higher."""
        return self.limits.lowest_temperature(pressure)

    def check_range(self, temperature: float | None = None, pressure: float | None = None) -> None:
        """Raise a ``StateError`` that names the limit that either value, or the pair, is beyond."""
        self.limits.check(temperature, pressure)

    def state(self, **pair: float | None) -> State:
        """The state at two of temperature, pressure, density, enthalpy, entropy and quality."""
        return flash(self, pair)

    def states(self, *, pressure: Any, **other: Any) -> States:
        """The states at arrays of pressure and one of enthalpy, entropy and temperature."""
        if len(other) != 1 or not other.keys() <= {"enthalpy", "entropy", "temperature"}:
            raise InputError("Give the pressure and one of enthalpy, entropy and temperature.")
        return flash_many(self, pressure, *other.popitem())

    def isobar(self, pressure: float) -> Isobar:
        """A quick table of the fluid at one pressure."""
        self.check_range(pressure=pressure)
        return _isobar(self, float(pressure))

    def saturation(
        self, *, pressure: float | None = None, temperature: float | None = None
    ) -> Saturation:
        """The liquid and vapour that coexist at a pressure or at a temperature."""
        dome = self.dome
        if temperature is not None and pressure is None:
            self.check_range(temperature)
            if temperature >= self.critical_temperature:
                raise StateError(
                    f"{self.name} does not boil at {temperature:.6g} K, which is not below its "
                    f"critical temperature, {self.critical_temperature:.6g} K."
                )
            return Saturation.of(self, dome.at_temperature(float(temperature)))
        if pressure is None or temperature is not None:
            raise InputError("Give saturation either a pressure or a temperature.")
        if not dome.spans(pressure):
            raise StateError(
                f"{self.name} does not boil at {pressure:.6g} Pa. It does from its "
                f"{self.limits.lowest_point}, {dome.lowest_pressure:.6g} Pa, to its critical "
                f"pressure, {self.critical_pressure:.7g} Pa."
            )
        return _boiling(self, float(pressure))

    @law
    def pressure(self, temperature: Temperature, density: Density) -> Pressure:
        alpha = self.equation.derivatives(temperature, density)
        return density * self.gas_constant * temperature * alpha.d

    @law
    def enthalpy(self, temperature: Temperature, density: Density) -> Enthalpy:
        alpha = self.equation.derivatives(temperature, density)
        return self.gas_constant * temperature * (alpha.t + alpha.d)

    @law
    def entropy(self, temperature: Temperature, density: Density) -> Entropy:
        alpha = self.equation.derivatives(temperature, density)
        return self.gas_constant * (alpha.t - alpha.alpha)

    @law
    def internal_energy(self, temperature: Temperature, density: Density) -> Enthalpy:
        return self.gas_constant * temperature * self.equation.derivatives(temperature, density).t

    @law
    def cv(self, temperature: Temperature, density: Density) -> HeatCapacity:
        return -self.gas_constant * self.equation.derivatives(temperature, density).tt

    @law
    def cp(self, temperature: Temperature, density: Density) -> HeatCapacity:
        _, d, _, dd, dt, tt = self.equation.derivatives(temperature, density)
        return self.gas_constant * ((d - dt) ** 2 / (2 * d + dd) - tt)

    @law
    def ideal_cp(self, temperature: Temperature) -> HeatCapacity:
        """cp in the limit of no density."""
        return self.cv(temperature, 1e-15) + self.gas_constant

    @law
    def sound_speed(self, temperature: Temperature, density: Density) -> Velocity:
        _, d, _, dd, dt, tt = self.equation.derivatives(temperature, density)
        return sqrt(self.gas_constant * temperature * (2 * d + dd - (d - dt) ** 2 / tt))

    @law
    def viscosity(self, temperature: Temperature, density: Density) -> Viscosity:
        return correlate(self, self.transport.viscosity, temperature, density)

    @law
    def conductivity(self, temperature: Temperature, density: Density) -> Conductivity:
        return correlate(self, self.transport.conductivity, temperature, density)

    @law
    def bubble_enthalpy(self, pressure: Pressure) -> Enthalpy:
        """That of saturated liquid. It meets the dew line at the critical point, and follows it."""
        return self.dome.smooth_enthalpy(pressure, vapour=False)

    @law
    def dew_enthalpy(self, pressure: Pressure) -> Enthalpy:
        """That of saturated vapour, continued above the critical point like ``bubble_enthalpy``."""
        return self.dome.smooth_enthalpy(pressure, vapour=True)


_load = functools.cache(Fluid)
_isobar = functools.lru_cache(maxsize=64)(Isobar)


@functools.lru_cache(maxsize=256)
def _boiling(fluid: Fluid, pressure: float) -> Saturation:
    return Saturation.of(fluid, fluid.dome.at_pressure(pressure), pressure)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


_NAMES = {
    spelling: name for name, others in _SPELLINGS.items() for spelling in (_letters(name), *others)
}


def get_fluid(name: str | Fluid) -> Fluid:
    """The fluid of this name. Formulae such as ``He``, ``LH2`` and ``N2`` serve too."""
    if isinstance(name, Fluid):
        return name
    spelling = _letters(str(name))
    if spelling not in _NAMES:
        nearest = difflib.get_close_matches(spelling, FLUIDS, n=1, cutoff=0.7)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise InputError(f"There is no fluid {name!r}.{hint} The fluids are {', '.join(FLUIDS)}.")
    return _load(_NAMES[spelling])


def state(fluid: str | Fluid, **pair: float | None) -> State:
    """The state of a fluid at two of temperature, pressure, density, enthalpy, entropy and quality.

    >>> round(state("helium", temperature=10, pressure=1.7e6).density, 1)
    98.2

    Raises:
        StateError: The state is outside the fluid's range, or the pair does not fix one state.
    """
    return flash(get_fluid(fluid), pair)


def conversion_heat(**pair: float | None) -> float:
    """The heat in J/kg that normal hydrogen gives up in becoming parahydrogen.

    Both are at the given pair of properties, such as ``pressure=101325, quality=0``.
    """
    return state("hydrogen", **pair).enthalpy - state("parahydrogen", **pair).enthalpy
