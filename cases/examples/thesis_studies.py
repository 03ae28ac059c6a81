"""The parameter studies of Fraser (2006), chapter 6, as sweeps of ``brayton-thesis``.

    python -m cryocycle.cases.examples.thesis_studies [STUDY ...] [--quick] [--out FOLDER]

Each study prints a table in the thesis's units. With ``--out``, every input and result of each
point is also written, in SI, to ``FOLDER/STUDY.csv``. Read the warnings: the published rotor is
underpowered at most of these points.
"""

from pathlib import Path
from typing import Any, NamedTuple

import click
from pandas import DataFrame

from cryocycle.cases import load


class Study(NamedTuple):
    """``ranges`` holds the first value, the last, and how many, for each name that is varied."""

    figures: str
    ranges: dict[str, tuple[Any, Any, int]]
    results: tuple[str, ...] = ()


LOSSES = ("seal.leakage", "seal.heat_leak")
STUDIES = {
    "radius": Study(
        "6-1 to 6-5",
        {"rotor.radius": ("0.07 in", "0.13 in", 13)},
        ("rotor.whirl_speed", "turbine.efficiency", *LOSSES, "rotor.overhang"),
    ),
    "seal-pressure-drop": Study(
        "6-9 and 6-10", {"seal.pressure_drop": ("0 inH2O", "20 inH2O", 11)}, LOSSES
    ),
    "clearances": Study(
        "6-15",
        {
            "seal.clearance": ("0.0004 in", "0.0008 in", 5),
            "bearing.clearance": ("0.0004 in", "0.0008 in", 5),
        },
        ("rotor.whirl_speed", "seal.leakage"),
    ),
    "grooves": Study("6-12 to 6-14", {"seal.grooves": (0, 20, 11)}, ("rotor.whirl_speed", *LOSSES)),
    "load": Study("6-16", {"load.duty": ("0 W", "2 W", 9)}, ("turbine.power", "alternator.power")),
    "speed": Study(
        "6-18",
        {"rotor.speed_fraction": (0.5, 1.0, 11)},
        ("rotor.speed", "turbine.power", "rotor.friction", "alternator.peak_power"),
    ),
    "pressure-ratio": Study(
        "6-19",
        {"supply.pressure": ("200 psi", "300 psi", 3), "supply.pressure_ratio": (1.1, 1.3, 5)},
        ("rotor.speed", "alternator.power"),
    ),
    "warm-temperature": Study("6-20", {"supply.temperature": ("40 K", "70 K", 7)}, LOSSES),
}
#: The thesis's unit for a name, and its size in SI.
THESIS_UNITS = {
    "rotor.radius": ("in", 0.0254),
    "rotor.overhang": ("in", 0.0254),
    "seal.clearance": ("in", 0.0254),
    "bearing.clearance": ("in", 0.0254),
    "seal.pressure_drop": ("inH2O", 249.089),
    "seal.leakage": ("mg/s", 1e-6),
    "supply.pressure": ("psi", 6894.757),
}


def run(name: str, quick: bool = False) -> DataFrame:
    """One study, with a row for each point. A quick one has only the ends of its ranges."""
    points = {
        varied: f"{first}:{last}:{2 if quick else count}"
        for varied, (first, last, count) in STUDIES[name].ranges.items()
    }
    return load("brayton-thesis").sweep(points)


def table(study: Study, rows: DataFrame) -> str:
    shown = DataFrame()
    for name in (*study.ranges, "load.temperature", *study.results):
        unit, size = THESIS_UNITS.get(name, (rows.attrs["units"][name], 1))
        shown[f"{name} [{unit}]" if unit else name] = rows[name] / size
    shown["notes"] = rows["warnings"].where(rows["status"] == "solved", rows["reason"])
    return shown.to_string(index=False, float_format="{:.4g}".format)


@click.command(help=__doc__)
@click.argument("studies", nargs=-1, type=click.Choice(list(STUDIES)))
@click.option("--quick", is_flag=True, help="Solve only the ends of each range.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="Folder for CSVs.")
def main(studies: tuple[str, ...], quick: bool, out: Path | None) -> None:
    for name in studies or STUDIES:
        rows = run(name, quick)
        print(f"\n{name} (figures {STUDIES[name].figures})\n{table(STUDIES[name], rows)}")
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            rows.to_csv(out / f"{name}.csv")


if __name__ == "__main__":
    main()
