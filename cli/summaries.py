"""The tables of streams and units, as the terminal and the report both show them."""

from cryocycle.cases import Result


def flow_unit(largest: float) -> tuple[str, float]:
    """The unit in which to show flows of up to ``largest`` kg/s, and its size."""
    return ("kg/s", 1.0) if largest >= 1 else ("g/s", 1e-3)


def stream_fluids(result: Result) -> dict[str, str]:
    """The name of each stream's fluid."""
    named = result.details.get("fluids", {})
    return {stream.name: named.get(stream.name, result.case.fluid) for stream in result.streams}
