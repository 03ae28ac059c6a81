"""The name under which ``ModelCache`` was first released."""

from cryocycle.cases.model_cache import EXCLUSIVE, Snapshot
from cryocycle.cases.model_cache import ModelCache as Bench

__all__ = ["EXCLUSIVE", "Bench", "Snapshot"]
