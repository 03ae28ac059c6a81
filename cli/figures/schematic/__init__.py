"""The flow diagram of any network, drawn as a cold box: warm at the top, a column for each stream.

``network`` reads the units and streams. ``headings`` decides which way each pipe runs, ``rows``
what is above what, ``columns`` what is left of what, and ``geometry`` where everything stands.
``symbols`` and ``sheet`` draw it, with the words of ``texts``.
"""

from cryocycle.cli.figures.schematic.texts import schematic, unsolved_schematic

__all__ = ["schematic", "unsolved_schematic"]
