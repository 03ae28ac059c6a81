"""A template's plant, which is the plant of its network under the template's names."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from cryocycle.core.errors import DesignWarning, InputError, NoSolutionError, StateError
from cryocycle.core.names import Specification
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.network.plant import NetworkPlant
from cryocycle.flowsheet.plant import Plant, Rebuild, Snapshot
from cryocycle.flowsheet.schema import get_schema
from cryocycle.flowsheet.templates.released_states import by_stream
from cryocycle.flowsheet.templates.schema import Template


class TemplatePlant(Plant):
    """It is built with its inputs free and its results given, as the case has them.

    Attributes:
        engine: The ``NetworkPlant`` that does the work, and whose ``model`` this shares.
    """

    starts_from_names = True

    def __init__(self, spec: Specification, start: Snapshot | None = None) -> None:
        template = get_schema(spec.model)
        assert isinstance(template, Template)
        self._spec, self.start, self._template = spec, start, template
        self.blueprint = blueprint = template.blueprint(spec.given)
        self._names = {name: blueprint.network_name(name) for name in spec.quantities}
        if start is not None:
            freed = {self._names[name]: start[name] for name in spec.free if name in start}
            start = {**by_stream(blueprint.network, start), **freed, **start}
        with self._reworded():
            self.engine = NetworkPlant(template.network_spec(spec), start)
        self.model = self.engine.model
        self.model.name = spec.model
        self.quantities = dict(self.build(self.model.fs))
        self.targets = {name: self.quantities[name] for name in spec.targets}

    def build(self, fs: Any) -> Mapping[str, Any]:
        built = self.engine.quantities
        return {name: built[own] for name, own in self._names.items() if own in built}

    @property
    def spec(self) -> Specification:
        return self._spec

    @spec.setter
    def spec(self, spec: Specification) -> None:
        self._spec, engine = spec, self.engine
        values = {self._names[name]: x for name, x in {**spec.inputs, **spec.targets}.items()}
        engine.spec = engine.spec.changed({n: x for n, x in values.items() if n in engine.spec})

    def _reword(self, message: str) -> str:
        return self.blueprint.reworded(message, self._names)

    @contextmanager
    def _reworded(self) -> Iterator[None]:
        """Give the network's refusals in the template's names."""
        try:
            yield
        except (NoSolutionError, InputError) as error:
            if isinstance(error, InputError) and not isinstance(error, StateError):
                # The template has accepted the case, so its values are well formed.
                raise NoSolutionError(self._reword(str(error))) from error
            reworded = (self._reword(str(part)) for part in error.args)
            error.args = tuple(self._template.refusal(part, self.spec) for part in reworded)
            if isinstance(error, Rebuild):
                names = {own: name for name, own in self._names.items()}
                error.settings = {names[own]: x for own, x in error.settings.items()}
            raise

    def initialize(self) -> None:
        with self._reworded():
            self.engine.initialize()

    def scale(self) -> None:
        self.engine.scale()

    def converge(self, final: bool = True, **options: Any) -> None:
        with self._reworded():
            self.engine.converge(final, **options)

    def iterate(self, solve: Callable[[], None], final: bool) -> None:
        self.engine.iterate(solve, final)

    def verify(self) -> list[DesignWarning]:
        with self._reworded():
            # A template has an exergy account of its own, in which no supply is bought in.
            warnings = [w for w in self.engine.verify() if w.code != "cryogen-bought"]
        return [replace(warning, message=self._reword(warning.message)) for warning in warnings]

    def other_starts(self, error: NoSolutionError) -> Iterator[Snapshot]:
        with self._reworded():
            yield from self.engine.other_starts(error)

    def margins(self) -> Mapping[str, Any]:
        return {self._reword(rule): margin for rule, margin in self.engine.margins().items()}

    def smooth_branch(self) -> AbstractContextManager[Mapping[str, Any]]:
        return self.engine.smooth_branch()

    def plateaus(self) -> Mapping[str, tuple[str, int]]:
        found = self.engine.plateaus().items()
        return {self._reword(name): (self._reword(lever), sign) for name, (lever, sign) in found}

    def measure_slopes(self, also: Sequence[Any] = ()) -> list[tuple[Any, tuple[float, float]]]:
        with self._reworded():
            return self.engine.measure_slopes(also)

    def roughness(self) -> Mapping[str, float]:
        return {self._reword(name): size for name, size in self.engine.roughness().items()}

    def undefined(self) -> Collection[str]:
        undefined = self.engine.undefined()
        return {name for name, own in self._names.items() if own in undefined}

    def named_state(self) -> dict[str, list[float]]:
        return self.engine.named_state()

    def streams(self) -> Mapping[str, Any]:
        states = self.engine.streams()
        return {name: states[own] for own, name in self.blueprint.stream_names.items()}

    def solution(self, warnings: Iterable[DesignWarning]) -> Solution:
        solution, units = super().solution(warnings), self.engine.network.units.values()
        # Round-off alone would decide whether a saturated stream counts as wet.
        dry = {self.blueprint.stream_names[s] for unit in units for s in unit.saturated()}
        streams = (replace(s, quality=None) if s.name in dry else s for s in solution.streams)
        return replace(solution, streams=tuple(streams))

    def details(self) -> Mapping[str, Any]:
        details = {key: data for key, data in self.engine.details().items() if key != "fluids"}
        return details | {"processes": self.blueprint.processes(self.engine.network)}
