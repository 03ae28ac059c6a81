"""A fluid by name: its data file, its properties as laws, and its equilibrium states."""

import difflib
import functools
import tomllib
from numbers import Real
from pathlib import Path
from typing import Any

from cryocycle.core.dimensions import Conductivity, Density, Temperature, Viscosity
from cryocycle.core.errors import InputError, StateError
from cryocycle.core.laws import law
from cryocycle.properties.blend import between, blended
from cryocycle.properties.equation_of_state import EquationOfState
from cryocycle.properties.equilibrium import Saturation, State, States, saturation_of
from cryocycle.properties.flash import checked_pair, flash, flash_many
from cryocycle.properties.helmholtz import Equation, Helmholtz
from cryocycle.properties.isobar import Isobar
from cryocycle.properties.ortho_para import NORMAL, equilibrium_para_fraction
from cryocycle.properties.transport import Transport

_SPELLINGS = {
    "helium": ("he", "he4", "helium4", "lhe", "ghe"),
    "ideal-helium": ("idealhe",),
    "hydrogen": ("h2", "lh2", "gh2", "nh2", "normalhydrogen"),
    "parahydrogen": ("ph2", "parah2"),
    "nitrogen": ("n2", "ln2", "gn2"),
    "neon": ("ne", "lne"),
    "argon": ("ar", "lar"),
    "oxygen": ("o2", "lox", "lo2", "gox"),
    "air": ("dryair",),
}
FLUIDS = tuple(_SPELLINGS)
#: The para fraction that stands for that of equilibrium at the state's temperature.
EQUILIBRIUM = "equilibrium"
_DATA_FORMAT = 1


@functools.cache
def _read(name: str) -> dict[str, Any]:
    path = Path(__file__).parent / "data" / f"{name}.toml"
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    if data["format"] != _DATA_FORMAT:
        raise InputError(f"{path} has format {data['format']}; this version reads {_DATA_FORMAT}.")
    return data


class Fluid(EquationOfState):
    """A fluid with a reference equation of state. Get one from ``get_fluid``.

    Everything is per kg and in SI units. The laws of temperature and density take floats, arrays
    and Pyomo expressions; they describe one phase and check nothing. ``state`` and ``states``
    return only what exists in equilibrium, inside the fluid's range.

    A fluid that never ``condenses`` has its critical point at zero. That is so for air too, which
    is a gas only: its range ends at its dew line.
    """

    #: Every fluid has a viscosity and a conductivity.
    has_transport = True

    def __init__(self, name: str) -> None:
        equation, data = self._definition(name)
        super().__init__(name, equation, data)
        #: The fraction of hydrogen's molecules that are para; None for any other fluid.
        self.para_fraction: float | None = data.get("para_fraction")

        source = _read(data["transport_from"]) if "transport_from" in data else data
        similar = source.get("corresponds_to")
        self.transport: Transport = Transport(
            self, source, _load(similar).transport if similar else None
        )
        self.reference: str = (
            f"{data['reference']}; viscosity: {source['viscosity']['reference']}; "
            f"conductivity: {source['conductivity']['reference']}"
        )

    def _definition(self, name: str) -> tuple[Equation, dict[str, Any]]:
        data = _read(name)
        molar_mass = data["molar_mass"]
        gas_constant = data.get("gas_constant") or data["molar_gas_constant"] / molar_mass
        return Helmholtz(data["helmholtz"], gas_constant, molar_mass), data

    def __repr__(self) -> str:
        return f"get_fluid({self.name!r})"

    def __str__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, tuple[Any, ...]]:
        return get_fluid, (self.name,)

    def with_para_fraction(self, para_fraction: float) -> "Fluid":
        """Hydrogen with this para fraction, which stays as it is."""
        if self.para_fraction is None:
            raise InputError(f"{self.name} has no para fraction. Only hydrogen has.")
        if not isinstance(para_fraction, Real) or isinstance(para_fraction, bool):
            raise InputError(f"The para fraction must be a number, not {para_fraction!r}.")
        # A solver may leave a pure form a rounding error beyond its bound.
        if not -1e-7 <= float(para_fraction) <= 1 + 1e-7:
            raise StateError(f"The para fraction of hydrogen must be 0 to 1, not {para_fraction}.")
        return _hydrogen(min(max(round(float(para_fraction), 12), 0.0), 1.0))

    def state(self, *, para_fraction: float | str | None = None, **pair: float | None) -> State:
        """The state at two properties, as the function ``state`` takes them."""
        if para_fraction is None:
            return flash(self, pair)
        if not isinstance(para_fraction, str):
            return flash(self.with_para_fraction(para_fraction), pair)
        if para_fraction != EQUILIBRIUM:
            raise InputError(
                f'The para fraction is a number or "{EQUILIBRIUM}", not {para_fraction!r}.'
            )
        return self._converted(pair)

    def _converted(self, pair: dict[str, float | None]) -> State:
        """The state whose para fraction is that of equilibrium at its temperature."""
        given = {name for name, value in pair.items() if value is not None}
        if "temperature" not in given and not given <= {"pressure", "quality"}:
            raise InputError(
                f'A para fraction of "{EQUILIBRIUM}" needs the temperature, or the pressure with '
                "the quality."
            )
        temperature = checked_pair(self.with_para_fraction(1), pair).get("temperature")
        if temperature is None:
            # The boiling point hardly depends on the fraction, so both converge in a few rounds.
            temperature = flash(self.with_para_fraction(NORMAL), pair).temperature
            for _ in range(3):
                fluid = self.with_para_fraction(equilibrium_para_fraction(temperature))
                temperature = flash(fluid, pair).temperature
        return flash(self.with_para_fraction(equilibrium_para_fraction(temperature)), pair)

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
        return saturation_of(self, pressure=pressure, temperature=temperature)

    @law
    def viscosity(self, temperature: Temperature, density: Density) -> Viscosity:
        return self.transport.viscosity(temperature, density)

    @law
    def conductivity(self, temperature: Temperature, density: Density) -> Conductivity:
        return self.transport.conductivity(temperature, density)


class _Hydrogen(Fluid):
    """Hydrogen of a para fraction that has no published equation of its own."""

    def __init__(self, para_fraction: float) -> None:
        self._fraction = para_fraction
        self._ends = _load("hydrogen"), _load("parahydrogen")
        super().__init__("hydrogen")

    def _definition(self, name: str) -> tuple[Equation, dict[str, Any]]:
        return blended(_read(name) | {"para_fraction": self._fraction}, *self._ends, self._fraction)

    def __repr__(self) -> str:
        return f"get_fluid('hydrogen').with_para_fraction({self._fraction})"

    def __reduce__(self) -> tuple[Any, tuple[Any, ...]]:
        return Fluid.with_para_fraction, (self._ends[0], self._fraction)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Hydrogen) and other._fraction == self._fraction

    def __hash__(self) -> int:
        return hash(self._fraction)

    @law
    def conductivity(self, temperature: Temperature, density: Density) -> Conductivity:
        normal, para = (end.conductivity(temperature, density) for end in self._ends)
        return between(normal, para, self._fraction)


@functools.lru_cache(maxsize=256)
def _hydrogen(para_fraction: float) -> Fluid:
    published = {NORMAL: "hydrogen", 1.0: "parahydrogen"}.get(para_fraction)
    return _load(published) if published else _Hydrogen(para_fraction)


_load = functools.cache(Fluid)
_isobar = functools.lru_cache(maxsize=64)(Isobar)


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


def state(
    fluid: str | Fluid, *, para_fraction: float | str | None = None, **pair: float | None
) -> State:
    """The state of a fluid at two properties.

    They are two of ``temperature``, ``pressure``, ``density``, ``enthalpy``, ``entropy``,
    ``internal_energy`` and ``quality``. Hydrogen also takes a ``para_fraction``, from 0 to 1 or
    ``"equilibrium"``.

    >>> round(state("helium", temperature=10, pressure=1.7e6).density, 1)
    98.2

    Raises:
        StateError: The state is outside the fluid's range, or the pair does not fix one state.
    """
    return get_fluid(fluid).state(para_fraction=para_fraction, **pair)


def conversion_heat(**pair: Any) -> float:
    """The heat in J/kg that normal hydrogen gives up in becoming parahydrogen.

    Both are at the given pair of properties, such as ``pressure=101325, quality=0``.
    """
    return state("hydrogen", **pair).enthalpy - state("parahydrogen", **pair).enthalpy
