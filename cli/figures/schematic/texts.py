"""What the flow diagram says of each unit and stream, for a result or for a plant as written."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cryocycle.cases import Result
from cryocycle.cases.text import printable
from cryocycle.cli.figures.canvas import BAR, KELVIN, Drawing, Scale
from cryocycle.cli.figures.schematic.network import Network
from cryocycle.cli.figures.schematic.sheet import flow_diagram
from cryocycle.core.solution import Stream

#: A line with more letters than this is broken, since it would widen its column.
_LINE_LENGTH = 22


def schematic(result: Result) -> Iterator[Drawing]:
    if not (processes := result.details.get("processes")):
        return
    network = Network(processes, {stream.name: stream.pressure for stream in result.streams})
    free_ends = {s.name for s in network.streams if not (s.source and s.target)}
    flow = Scale.for_flow(max(stream.flow for stream in result.streams))
    # Only a case that has values for its streams knows them by name.
    labels = {
        s.name: _state(s, flow, named=s.name in free_ends or f"{s.name}.enthalpy" in result)
        for s in result.streams
    }
    figure = flow_diagram(
        network,
        _fluids(network, result.details, result.case.fluid),
        _captions(processes, result.values),
        labels,
        {stream.name: number for number, stream in enumerate(result.streams, 1)},
        result.details.get("pistons", ()),
    )
    caption = "The warm end is at the top. Streams are numbered as in their table."
    yield Drawing("schematic", "Flow diagram", caption, figure)


def unsolved_schematic(layout: Mapping[str, Any], fluid: str, values: Mapping[str, Any]) -> Drawing:
    """The diagram of a schema's ``layout``, with what the case's ``values`` already say."""
    streams = layout.get("fluids", ())
    given = {s: p for s in streams if isinstance(p := values.get(f"{s}.pressure"), int | float)}
    pressures, temperatures = given | layout.get("pressures", {}), layout.get("temperatures", {})
    network = Network(layout["processes"], pressures)
    labels = {}
    for name in network.levels:
        known = [KELVIN.text(temperatures[name])] if name in temperatures else []
        known += [BAR.text(pressures[name])] if name in pressures else []
        if isinstance(flow := values.get(f"{name}.flow"), int | float):
            known.append(Scale.for_flow(flow).text(flow, 3))
        labels[name] = "\n".join([*_name(name), *_lines(known)])
    captions = _captions(layout["processes"], values)
    pistons = [unit for unit in network.kinds if values.get(f"{unit}.type") == "piston"]
    figure = flow_diagram(network, _fluids(network, layout, fluid), captions, labels, None, pistons)
    return Drawing("schematic", "Flow diagram", "The plant as it is written, unsolved.", figure)


def _fluids(network: Network, details: Mapping[str, Any], default: str) -> dict[str, str]:
    return {name: details.get("fluids", {}).get(name) or default for name in network.levels}


def _captions(processes: Sequence[Mapping[str, Any]], values: Mapping[str, Any]) -> dict[str, str]:
    """Each unit's name, over its duty or power and the shaft that it is on."""
    lines = {p["unit"]: [*_name(p["unit"]), *_rating(p["unit"], values)] for p in processes}
    for shaft in (process for process in processes if process["kind"] == "shaft"):
        for unit in (*shaft.get("turbines", ()), *shaft.get("compressors", ())):
            lines.get(unit, []).extend(_name(f"on {shaft['unit']}"))
    return {unit: "\n".join(words) for unit, words in lines.items()}


def _rating(unit: str, values: Mapping[str, Any]) -> list[str]:
    keys = ("duty", "power", "cooling", "temperature")
    known = {k: v for k in keys if isinstance(v := values.get(f"{unit}.{k}"), int | float)}
    if "duty" in known and "temperature" in known:
        duty = Scale.for_power(known["duty"]).text(known["duty"])
        return [f"{duty} at {KELVIN.text(known['temperature'])}"]
    powers = [known[key] for key in keys[:3] if abs(known.get(key, 0)) > 1e-12]
    return [Scale.for_power(power).text(power) for power in powers[:1]]


def _state(stream: Stream, flow: Scale, named: bool) -> str:
    first = _name(stream.name) * named + [KELVIN.text(stream.temperature)]
    if stream.quality is not None and 0 < round(stream.quality, 3) < 1:
        first.append(f"x = {stream.quality:.3f}")
    second = f"{BAR.text(stream.pressure)}, {flow.text(round(stream.flow, 15), 3)}"
    return "\n".join([*_lines(first), second])


def _name(name: str) -> list[str]:
    """A name in full, on more lines than one if it is long. It breaks after an underscore."""
    return re.findall(rf".{{1,{_LINE_LENGTH}}}(?:$|(?<=[_ ]))|.{{{_LINE_LENGTH}}}", printable(name))


def _lines(parts: Sequence[str]) -> list[str]:
    """``parts`` with commas between them, on as few short lines as hold them."""
    lines: list[str] = []
    for part in parts:
        if lines and len(lines[-1]) + 2 + len(part) <= _LINE_LENGTH:
            lines[-1] += f", {part}"
        else:
            lines.append(part)
    return lines
