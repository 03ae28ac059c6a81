"""Mass, balance and natural frequencies of a bored titanium shaft with a disk at its rear end.

The shaft is a sum of cylinders, in which a bore counts as negative. Positions are measured
rearwards from the midpoint of the journals, where the magnet is centred.
"""

from collections.abc import Iterator
from math import pi
from typing import Any, NamedTuple

from numpy.polynomial.legendre import leggauss

from cryocycle.core.dimensions import Frequency, Length, Number
from cryocycle.core.laws import law
from cryocycle.core.maths import atan, cos, cosh, sin, sinh, smooth_max

#: ``beta L`` of the first three bending modes of a free-free beam.
BENDING_ROOTS = (4.730041, 7.853205, 10.995608)
_GAUSS = [(float(x), float(w)) for x, w in zip(*leggauss(6), strict=True)]


class Material(NamedTuple):
    density: Any
    youngs_modulus: Any
    shear_modulus: Any


def isotropic(density: float, youngs_modulus: float, poisson_ratio: float) -> Material:
    return Material(density, youngs_modulus, youngs_modulus / (2 * (1 + poisson_ratio)))


class Cylinder(NamedTuple):
    """A cylinder that adds ``density`` and ``modulus`` to the shaft, or takes them away."""

    start: Any
    end: Any
    radius: Any
    density: Any
    modulus: Any

    @property
    def mass(self) -> Any:
        return self.density * pi * self.radius**2 * (self.end - self.start)


class Shaft(NamedTuple):
    """The rotor's shape, in floats or Pyomo objects. ``front`` is its length ahead of 0."""

    material: Material
    magnet_density: Any
    radius: Any
    front: Any
    bore_radius: Any
    bore_length: Any
    magnet_radius: Any
    magnet_length: Any
    disk_radius: Any
    disk_thickness: Any

    def balanced_rear(self) -> Any:
        """The length behind the origin that puts the centre of mass there.

        The moment about the origin is ``a rear**2 + b rear - c`` (Fraser 2006, eq. 2.12-2.13).
        """
        a = (self.radius**2 - self.magnet_radius**2) / 2
        b = (self.disk_radius**2 - self.radius**2) * self.disk_thickness
        c = (
            (self.radius * self.front) ** 2
            - (self.magnet_radius * self.magnet_length / 2) ** 2
            - self.bore_radius**2 * self.bore_length * (self.magnet_length + self.bore_length)
            + b * self.disk_thickness
        ) / 2
        return 2 * c / (b + (b**2 + 4 * a * c) ** 0.5)

    def mass(self, rear: Any) -> Any:
        return sum(part.mass for part in self._parts(rear)) + self._disk_mass()

    def tilting_inertia(self, rear: Any) -> Any:
        """The moment of inertia about a diameter through the origin."""
        disk_centre = rear - self.disk_thickness / 2
        disk = disk_centre**2 + self.disk_thickness**2 / 12 + self._disk_gyration()
        return self._disk_mass() * disk + sum(
            part.mass * ((part.start**2 + part.start * part.end + part.end**2) / 3)
            + part.mass * part.radius**2 / 4
            for part in self._parts(rear)
        )

    def bending_frequency(self, rear: Any) -> Any:
        """Rayleigh's quotient on the first free-free mode of a plain shaft, in rev/s.

        The mode is shifted and tilted so that it carries no momentum. The disk adds mass and
        rotary inertia, and neither it nor the loose magnet adds stiffness. Shear is neglected.
        """
        half = (self.front + rear) / 2
        centre = rear - half
        strain: Any = 0
        points = []
        for part in self._parts(rear):
            for x, weight in _quadrature(part.start, part.end):
                u = (x - centre) / half
                shape, _, curvature = _free_mode(u)
                strain += weight * part.modulus * pi * part.radius**4 / 4 * curvature**2
                points.append((weight * part.density * pi * part.radius**2, u, shape))
        u = 1 - self.disk_thickness / (2 * half)
        shape, slope, _ = _free_mode(u)
        points.append((self._disk_mass(), u, shape))
        rotary = self._disk_mass() * self._disk_gyration() / half**2

        mass = sum(m for m, _, _ in points)
        moment = sum(m * u for m, u, _ in points)
        shift = sum(m * w for m, _, w in points)
        inertia = sum(m * u**2 for m, u, _ in points) + rotary - moment**2 / mass
        tilt = sum(m * u * w for m, u, w in points) + rotary * slope - moment * shift / mass
        kinetic = sum(m * w**2 for m, _, w in points) + rotary * slope**2
        kinetic = kinetic - shift**2 / mass - tilt**2 / inertia
        return (strain / kinetic) ** 0.5 / (2 * pi * half**2)

    def torsional_frequency(self, rear: Any) -> Any:
        """Of a solid rod with the disk's polar inertia at one end, in rev/s."""
        length = self.front + rear
        disk = ((self.disk_radius / self.radius) ** 4 - 1) * self.disk_thickness / length
        return rod_frequency(self.material.shear_modulus, self.material.density, length, disk)

    def axial_frequency(self, rear: Any) -> Any:
        """Of a solid rod with the disk's mass at one end, in rev/s."""
        length = self.front + rear
        disk = ((self.disk_radius / self.radius) ** 2 - 1) * self.disk_thickness / length
        return rod_frequency(self.material.youngs_modulus, self.material.density, length, disk)

    def _parts(self, rear: Any) -> list[Cylinder]:
        density, modulus, _ = self.material
        magnet = self.magnet_length / 2
        return [
            Cylinder(-self.front, rear, self.radius, density, modulus),
            Cylinder(-magnet - self.bore_length, -magnet, self.bore_radius, -density, -modulus),
            Cylinder(-magnet, rear, self.magnet_radius, -density, -modulus),
            Cylinder(-magnet, magnet, self.magnet_radius, self.magnet_density, 0 * modulus),
        ]

    def _disk_mass(self) -> Any:
        ring = pi * (self.disk_radius**2 - self.radius**2)
        return self.material.density * ring * self.disk_thickness

    def _disk_gyration(self) -> Any:
        return (self.disk_radius**2 + self.radius**2) / 4


def plain_bending_frequency(material: Material, radius: Any, length: Any, mode: int = 1) -> Any:
    """``(beta L)**2 sqrt(E I / mu) / (2 pi L**2)`` of a plain free-free shaft, in rev/s."""
    sound = (material.youngs_modulus / material.density) ** 0.5
    return BENDING_ROOTS[mode - 1] ** 2 * sound * radius / (4 * pi * length**2)


def rod_frequency(modulus: Any, density: Any, length: Any, end_inertia: Any = 0.0) -> Any:
    """The first mode of a free rod that carries ``end_inertia`` times its own inertia at one end.

    It solves ``tan(b) = -end_inertia b``. With a bare end it is ``sqrt(modulus / density) / 2L``.
    """
    return _rod_root(end_inertia) * (modulus / density) ** 0.5 / (2 * pi * length)


@law
def assembly_bending_frequency(
    material: Material,
    magnet_density: float,
    rear: Length,
    radius: Length,
    front: Length,
    bore_radius: Length,
    bore_length: Length,
    magnet_radius: Length,
    magnet_length: Length,
    disk_radius: Length,
    disk_thickness: Length,
) -> Frequency:
    """``Shaft.bending_frequency`` as one law, because its algebra is long."""
    bores = bore_radius, bore_length, magnet_radius, magnet_length
    shaft = Shaft(material, magnet_density, radius, front, *bores, disk_radius, disk_thickness)
    return shaft.bending_frequency(rear)


@law
def _rod_root(end_inertia: Number) -> Number:
    # Each pass cuts the error by a factor of three or more.
    root = pi / 2 * (1 + 1 / (1 + 2 * end_inertia))
    for _ in range(8):
        root = pi - atan(end_inertia * root)
    return root


@law
def orbit_magnification(frequency_ratio: Number, damping_ratio: Number) -> Number:
    """Orbit radius over unbalance, at a speed over the rigid frequency (eq. 2.1, 2.14)."""
    return _magnification(frequency_ratio**-2, damping_ratio)


@law
def peak_magnification(frequency_ratio: Number, damping_ratio: Number) -> Number:
    """The largest ``orbit_magnification`` between rest and this speed."""
    resonance = 1 - 2 * damping_ratio**2
    return _magnification(smooth_max(frequency_ratio**-2, resonance, 1e-6), damping_ratio)


def _magnification(inverse_square: Any, damping_ratio: Any) -> Any:
    return ((inverse_square - 1) ** 2 + 4 * damping_ratio**2 * inverse_square) ** -0.5


def _quadrature(start: Any, end: Any) -> Iterator[tuple[Any, Any]]:
    for x, weight in _GAUSS:
        yield (start + end) / 2 + x * (end - start) / 2, weight * (end - start) / 2


def _free_mode(u: Any) -> tuple[Any, Any, Any]:
    """The first free-free mode for ``u`` from -1 to 1, with its slope and curvature."""
    k = BENDING_ROOTS[0] / 2
    wave, tail = cos(k * u) / cos(k), cosh(k * u) / cosh(k)
    slope = k * (sinh(k * u) / cosh(k) - sin(k * u) / cos(k))
    return wave + tail, slope, k**2 * (tail - wave)
