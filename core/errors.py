"""The errors and warnings that users meet. Each message names its cause and what to do."""

from dataclasses import dataclass


class CryocycleError(Exception):
    """Base of every error that cryocycle raises on purpose."""


class InputError(CryocycleError, ValueError):
    """The input is wrong. Each argument describes one problem, so all can be reported at once."""

    def __str__(self) -> str:
        return "\n".join(self.problems)

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(map(str, self.args))


class ImbalanceError(InputError):
    """A case gives too many values or too few. A later change may yet put that right."""


class StateError(InputError):
    """A fluid state does not exist, or lies outside the range of the fluid's equations."""


class NoSolutionError(CryocycleError, RuntimeError):
    """The input is well formed, but no valid solution was found."""


class ConvergenceError(NoSolutionError):
    """The solver stopped short. Unlike its base class, this gives no physical reason."""


class TimeLimitError(NoSolutionError):
    """The time allowed ran out."""


@dataclass(frozen=True)
class DesignWarning:
    """A reason to distrust a solved design. ``code`` is stable; ``message`` names the number."""

    code: str
    message: str
