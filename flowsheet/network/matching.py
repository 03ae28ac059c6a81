"""How a plant's shortcut model is solved, and matched to its hardware as ``ratings`` describes."""

import math
from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager
from itertools import islice

from cryocycle.core.errors import ConvergenceError, DesignWarning, NoSolutionError
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.cold_end import explain_failure, refuse_overload
from cryocycle.flowsheet.network.design_start import DesignFirstShortcut
from cryocycle.flowsheet.network.network import Network
from cryocycle.flowsheet.network.ratings import Relaxation, size
from cryocycle.flowsheet.network.schema import numbers
from cryocycle.flowsheet.network.shortcut import Point
from cryocycle.flowsheet.network.starting import two_steady_states
from cryocycle.flowsheet.network.unit import UnitModel
from cryocycle.flowsheet.network.wiring import WET_MARGIN
from cryocycle.flowsheet.plant import Plant, Rebuild, Snapshot
from cryocycle.properties import Fluid

#: Hardware is rated at most this often. Until the second count, a step that fails is shortened.
_MOST_RATINGS, _MOST_SHORTENED = 14, 9
#: A freed dimension that misses its rating by this fraction is no start for the full equations.
_MISSED = 0.15
#: Flows that differ by this fraction belong to different steady states.
_OTHER_FLOW = 0.02
_MOST_OTHER_STARTS = 2
#: The key that marks a start as one that the search has found, which needs no solving again.
_FOUND = "shortcut"


class MatchedPlant(Plant):
    """The part of ``NetworkPlant`` that finds its starting point."""

    network: Network
    fluids: Mapping[str, Fluid]
    models: Mapping[str, UnitModel]
    _ratings: dict[str, float]
    _sizings: Mapping[str, str]
    _notes: list[DesignWarning]

    @abstractmethod
    def _at_shortcut(self) -> AbstractContextManager[None]: ...

    @abstractmethod
    def _check_structure(self, point: Point, margin: float, start: Mapping[str, float]) -> None: ...

    def _named(self, point: Point) -> dict[str, float]:
        return dict(zip(self._shortcut.names, point.x[:, 0].tolist(), strict=True))

    def _shortcut_with(self, ratings: Mapping[str, float]) -> DesignFirstShortcut:
        shortcut = DesignFirstShortcut(self.network, self.fluids, {**numbers(self.spec), **ratings})
        refuse_overload(shortcut)
        shortcut.explain = explain_failure
        return shortcut

    def _start_from(self, saved: Mapping[str, float]) -> None:
        """Solve the shortcut model, unless the saved state is a better solution than it gives."""
        shortcut, self._saved_point = self._shortcut_with(self._ratings), None
        x, self._shortcut = shortcut.vector(saved), shortcut
        if x is not None and _FOUND in saved:
            self._point = shortcut.point(x)
        elif x is not None and shortcut.is_exact_solution(x):
            self._point = self._saved_point = shortcut.point(x)
        else:
            self._solve_shortcut(
                saved, [name for name in self._ratings if name.endswith("efficiency")]
            )
        self._first_search = self._shortcut

    def other_starts(self, error: NoSolutionError) -> Iterator[Snapshot]:
        search = self._first_search
        is_doubtful = search.is_near_miss
        if not (is_doubtful or isinstance(error, ConvergenceError)):
            return
        for point in islice(iter(search.another, None), _MOST_OTHER_STARTS):
            yield {name: [x] for name, x in self._named(point).items()} | {_FOUND: [1.0]}
        if is_doubtful and isinstance(error, ConvergenceError):
            raise search.refusal() from error

    def _solve_shortcut(self, near: Mapping[str, float], provisional: Collection[str] = ()) -> None:
        self._shortcut = self._shortcut_with(self._ratings)
        self._shortcut.provisional = provisional
        self._point = self._shortcut.solve(self._shortcut.vector(near))
        self._notes += self._shortcut.warnings

    def _rate_hardware(self) -> dict[str, float]:
        """Size the freed dimensions at the shortcut's solution, and find the held ratings there."""
        with self._at_shortcut():
            for name, dimension in self._sizings.items():
                unit, _, key = name.partition(".")
                size(
                    self.quantities[dimension],
                    self.network.design_inputs[dimension].range,
                    lambda unit=unit, key=key: self.models[unit].rate()[key],  # type: ignore[misc]
                    self._shortcut.value(self._point, name),
                )
            models = [(name, model) for name, model in self.models.items() if model.unit.rated()]
            found = {f"{u}.{key}": x for u, model in models for key, x in model.rate().items()}
        self._sized = {name: found.pop(name) for name in self._sizings}
        return found

    def _match_hardware(self, may_search: bool = True) -> None:
        """Solve the shortcut model again until it holds what the hardware gives."""
        relaxation = Relaxation()
        for number in range(_MOST_RATINGS):
            found, start = self._rate_hardware(), self._named(self._point)
            held = {name: self._shortcut.value(self._point, name) for name in found}
            if not (factor := relaxation.factor(held, found)):
                return
            steps = {
                fraction: {n: held[n] + fraction * (x - held[n]) for n, x in found.items()}
                for fraction in (factor, factor / 2, factor / 4, factor / 12)
            }
            may_shorten = number < _MOST_SHORTENED or not may_search
            for fraction, ratings in steps.items() if may_shorten else ():
                shortcut = self._shortcut_with(ratings)
                if point := shortcut.near(shortcut.vector(start)):
                    self._ratings, self._shortcut, self._point = ratings, shortcut, point
                    relaxation.taken = fraction
                    break
            else:
                if not may_search:
                    raise NoSolutionError("The hardware has no steady state near here.")
                self._ratings = steps[factor]
                self._solve_shortcut(start)
            start = self._named(self._point) | {name: self[name] for name in self._sizings.values()}
            self._check_structure(self._point, WET_MARGIN / 3, start | self._ratings)

    def _prefer_less_flow(self) -> None:
        """Move to a steady state of less flow, if the hardware can be matched at one."""
        first = self._ratings, self._shortcut, self._point
        x = self._point.x[:, 0]
        if (other := self._shortcut.cheapest(x)) is x:
            return
        stream, self._point = self._shortcut.largest_stream(x), self._shortcut.point(other)
        try:
            self._match_hardware(may_search=False)
        except Rebuild:
            raise
        except NoSolutionError:
            self._ratings, self._shortcut, self._point = first
        low, high = (float(f.flow(stream).value(point)[0]) for point in (self._point, first[2]))
        if low < (1 - _OTHER_FLOW) * high:
            self._notes = [two_steady_states(stream, low, high)]

    def _refuse_unsized(self) -> None:
        for name, dimension in self._sizings.items():
            needed, quantities = self._shortcut.value(self._point, name), self.spec.quantities
            if not math.isclose(nearest := self._sized[name], needed, rel_tol=_MISSED):
                raise NoSolutionError(
                    f"No value of {dimension} was found that meets the given values. They need "
                    f"{name} = {quantities[name].text(needed)}, but the nearest, with {dimension} "
                    f"= {quantities[dimension].text(self[dimension])}, is "
                    f"{quantities[name].text(nearest)}. Ask for less, or set free another input."
                )
