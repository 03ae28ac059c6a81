"""The reduced Helmholtz energy of a pure fluid, and the properties that follow from it."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cryocycle.core.maths import casadi_of, exp, log

# The exponent of every term is a linear combination of these functions of tau and delta.
_ONE, _LOG_TAU, _TAU, _TAU2, _LOG_DELTA, _DELTA, _DELTA2, _DELTA3, _DELTA4 = range(9)
# Below this an exponential is nothing, and computing it would take the slow path of underflow.
_NEGLIGIBLE_EXPONENT = -200.0


class Derivatives(NamedTuple):
    """alpha and its derivatives, each multiplied by the variables it is taken in.

    So ``dt`` is delta tau d2(alpha)/d(delta)d(tau), and ``d`` is the compressibility factor.
    """

    alpha: Any
    d: Any
    t: Any
    dd: Any
    dt: Any
    tt: Any


class Sloped(NamedTuple):
    """A property with its derivatives in ln T and in ln rho."""

    value: Any
    by_temperature: Any
    by_density: Any


class Point(NamedTuple):
    """What the equation gives at one temperature and density, or at arrays of them."""

    temperature: Sloped
    density: Sloped
    pressure: Sloped
    enthalpy: Sloped
    entropy: Sloped

    @property
    def internal_energy(self) -> Sloped:
        h, p, volume = self.enthalpy, self.pressure, 1 / self.density.value
        return Sloped(
            h.value - p.value * volume,
            h.by_temperature - p.by_temperature * volume,
            h.by_density - (p.by_density - p.value) * volume,
        )


class Equation(ABC):
    """A Helmholtz energy as a function of temperature and density."""

    gas_constant: float
    reducing_temperature: float
    reducing_density: float

    @abstractmethod
    def derivatives(self, temperature: Any, density: Any) -> Derivatives:
        """For floats, arrays or symbols."""

    def point(self, temperature: Any, density: Any) -> Point:
        """The properties that can specify a state, with the slopes that Newton's method needs."""
        alpha, d, t, dd, dt, tt = self.derivatives(temperature, density)
        r = self.gas_constant
        rt, heating = r * temperature, d - dt
        ideal = density * rt
        return Point(
            Sloped(temperature, temperature, 0.0),
            Sloped(density, 0.0, density),
            Sloped(ideal * d, ideal * heating, ideal * (2 * d + dd)),
            Sloped(rt * (t + d), rt * (heating - tt), rt * (d + dd + dt)),
            Sloped(r * (t - alpha), -r * tt, -r * heating),
        )


def _exponents(data: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The terms as n exp(E): each n, and each E as a row over the basis functions."""
    powers = [*data.get("power", ()), *([n, t, 0, 0] for n, t in data.get("ideal_power", ()))]
    terms = [*powers, *data.get("gaussian", ())]
    rows = np.zeros((len(terms), 9))
    for row, (_, t, d, *shape) in zip(rows, terms, strict=True):
        row[[_LOG_TAU, _LOG_DELTA]] = t, d
        if len(shape) > 1:
            eta, epsilon, beta, gamma = shape
            row[_ONE] = -eta * epsilon**2 - beta * gamma**2
            row[[_DELTA, _DELTA2, _TAU, _TAU2]] = 2 * eta * epsilon, -eta, 2 * beta * gamma, -beta
        elif shape[0]:
            row[range(_DELTA, _DELTA4 + 1)[shape[0] - 1]] = -1
    return np.array([term[0] for term in terms]), rows


def _differentiate(rows: np.ndarray, order: int, logarithm: int, powers: Sequence[int]) -> Any:
    """x^order d^order/dx^order of each row, given where ln x and the powers of x stand in it."""
    result = np.zeros_like(rows)
    result[:, _ONE] = rows[:, logarithm] * (1 if order == 1 else -1)
    for power, column in enumerate(powers, start=1):
        result[:, column] = rows[:, column] * power * (1 if order == 1 else power - 1)
    return result


def _term(exponential: Any, d: Any, t: Any, dd: Any, tt: Any) -> tuple[Any, ...]:
    """The derivatives of exp(E), from those of E."""
    by_delta = exponential * d
    return (
        exponential,
        by_delta,
        exponential * t,
        exponential * (d * d + dd),
        by_delta * t,
        exponential * (t * t + tt),
    )


class Helmholtz(Equation):
    """alpha = a / (R T) as a function of tau = T_r / T and delta = rho / rho_r.

    alpha = ln delta + a1 + a2 tau + a3 ln tau + sum n ln(1 - g exp(-theta / T))
          + sum n tau^t delta^d exp(-delta^l)
          + sum n tau^t delta^d exp(-eta (delta - epsilon)^2 - beta (tau - gamma)^2),

    where g is 1 unless given, and a term with l = 0 has no exponential. Leachman et al. (2009);
    Span et al. (2000); Lemmon et al. (2000).
    """

    def __init__(self, data: Mapping[str, Any], gas_constant: float, molar_mass: float) -> None:
        self.gas_constant = gas_constant
        self.reducing_temperature = data["reducing_temperature"]
        self.reducing_density = data["reducing_molar_density"] * molar_mass
        self._lead = np.add(data["lead"], data.get("datum", 0.0)).tolist()
        self._log_tau = data["log_tau"]
        self._planck_einstein = [
            (n, theta / self.reducing_temperature, g[0] if g else 1.0)
            for n, theta, *g in data.get("planck_einstein", ())
        ]
        self._weights, rows = _exponents(data)
        in_delta = _LOG_DELTA, (_DELTA, _DELTA2, _DELTA3, _DELTA4)
        in_tau = _LOG_TAU, (_TAU, _TAU2)
        slopes = [_differentiate(rows, order, *x) for order in (1, 2) for x in (in_delta, in_tau)]
        self._rows = np.stack([rows, *slopes])
        # A solution's checks, results and exergy account all ask for the same few states.
        self._of_floats = functools.lru_cache(maxsize=512, typed=True)(self._derivatives)

    def derivatives(self, temperature: Any, density: Any) -> Derivatives:
        are_floats = isinstance(temperature, float) and isinstance(density, float)
        return (self._of_floats if are_floats else self._derivatives)(temperature, density)

    def _derivatives(self, temperature: Any, density: Any) -> Derivatives:
        tau, delta = self.reducing_temperature / temperature, density / self.reducing_density
        log_tau, log_delta, delta2 = log(tau), log(delta), delta * delta
        basis = (1.0, log_tau, tau, tau * tau, log_delta, delta, delta2, delta2 * delta, delta2**2)
        if isinstance(tau, float) and isinstance(delta, float):
            sums = self._sum_numbers(np.array(basis)).tolist()
        elif isinstance(tau, float | np.ndarray) and isinstance(delta, float | np.ndarray):
            columns = np.empty((9, *np.broadcast(tau, delta).shape))
            for row, function in enumerate(basis):
                columns[row] = function
            sums = self._sum_numbers(columns.reshape(9, -1)).reshape(6, *columns.shape[1:])
        elif (casadi := casadi_of(tau, delta)) and len(self._weights):
            sums = casadi.vertsplit(self._casadi_sums(casadi.vertcat(*basis)))
        else:
            sums = self._sum_symbols(basis)
        alpha, d, t, dd, dt, tt = sums

        a1, a2 = self._lead
        alpha = alpha + log_delta + a1 + a2 * tau + self._log_tau * log_tau
        t, tt = t + a2 * tau + self._log_tau, tt - self._log_tau
        for n, theta, g in self._planck_einstein:
            x = theta * tau
            excited = g * exp(-x)
            ratio = x / (1 - excited)
            alpha = alpha + n * log(1 - excited)
            t, tt = t + n * ratio * excited, tt - n * ratio * ratio * excited
        return Derivatives(alpha, d + 1, t, dd - 1, dt, tt)

    def _sum_numbers(self, basis: np.ndarray) -> np.ndarray:
        exponent, *slopes = self._rows @ basis
        parts = _term(np.exp(np.maximum(exponent, _NEGLIGIBLE_EXPONENT)), *slopes)
        return np.array([self._weights.dot(part) for part in parts])

    @functools.cached_property
    def _casadi_sums(self) -> Any:
        """The sums as one function of the basis. Term by term, a law takes 30 ms to trace."""
        import casadi

        basis = casadi.SX.sym("basis", 9)
        # Many terms have the same slopes, which are then worked out once.
        distinct, places = np.unique(self._rows.reshape(-1, 9), axis=0, return_inverse=True)
        rows = (casadi.sparsify(casadi.DM(distinct)) @ basis)[places.ravel().tolist()]
        exponent, *slopes = casadi.horzsplit(casadi.reshape(rows, len(self._weights), 5))
        parts = _term(casadi.DM(self._weights) * casadi.exp(exponent), *slopes)
        sums = casadi.densify(casadi.vertcat(*map(casadi.sum1, parts)))
        return casadi.Function("sums", [basis], [sums])

    def _sum_symbols(self, basis: Sequence[Any]) -> list[Any]:
        sums: list[Any] = [0.0] * 6
        terms = zip(self._weights.tolist(), self._rows.swapaxes(0, 1).tolist(), strict=True)
        for n, rows in terms:
            exponent, *slopes = (
                sum(c * x for c, x in zip(row, basis, strict=True) if c) for row in rows
            )
            parts = _term(n * exp(exponent), *slopes)
            sums = [total + part for total, part in zip(sums, parts, strict=True)]
        return sums
