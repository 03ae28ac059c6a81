"""``python -m benchmarks.speed [ROWS]...``. The exit status is 1 if a target is missed."""

import click

from benchmarks.speed import brayton, liquefier, piston

#: Each takes the number of repeats and yields rows.
GROUPS = {**brayton.GROUPS, **liquefier.GROUPS, **piston.GROUPS}


@click.command()
@click.argument("groups", type=click.Choice(list(GROUPS)), nargs=-1)
@click.option("--repeats", type=click.IntRange(1), default=5, show_default=True)
def main(groups: tuple[str, ...], repeats: int) -> None:
    """Time the GROUPS of rows, or all of them: the median CPU time of each, in Markdown."""
    met = True
    print("| Measure | CPU time | Target |\n|---|---|---|")
    for group in groups or GROUPS:
        for row in GROUPS[group](repeats):
            label, _, figures = row.text.partition(": ")
            print(f"| {label} | {figures} | {'met' if row.met else '**missed**'} |", flush=True)
            met &= row.met
    raise SystemExit(0 if met else 1)


if __name__ == "__main__":
    main()
