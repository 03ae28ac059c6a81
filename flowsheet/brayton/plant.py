"""``BraytonPlant``, under the name by which programs import it."""

from cryocycle.flowsheet.templates.brayton.plant import BraytonPlant

__all__ = ["BraytonPlant"]
