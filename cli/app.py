"""The group of commands, and how any failure becomes a message and an exit status."""

import sys
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from cryocycle.cases.result import CRASHED, JSON_FORMAT, status_of
from cryocycle.cases.text import printable
from cryocycle.cli import describe, draw, fitting, lookup, studies
from cryocycle.cli.terminal import print_json
from cryocycle.core.errors import CryocycleError, InputError

NO_SOLUTION, BAD_INPUT, INTERRUPTED = 1, 2, 130


class _Commands(click.Group):
    """Ends every failure alike, so that ``--json`` prints one object whatever went wrong."""

    def main(self, args: Sequence[str] | None = None, **settings: Any) -> NoReturn:  # type: ignore[override]
        arguments = list(sys.argv[1:] if args is None else args)
        settings["standalone_mode"] = False
        try:
            sys.exit(super().main(arguments, **settings) or 0)
        except click.ClickException as error:
            status, message, code = "bad-input", error.format_message(), BAD_INPUT
            if isinstance(error, click.exceptions.NoArgsIsHelpError):
                error.show()
                sys.exit(code)
            if isinstance(error, click.UsageError) and error.ctx:
                message += f"\nSee `{error.ctx.command_path} --help`."
        except CryocycleError as error:
            status, message = status_of(error), str(error)
            code = BAD_INPUT if isinstance(error, InputError) else NO_SOLUTION
        except (click.Abort, KeyboardInterrupt):
            status, message, code = "interrupted", "Interrupted.", INTERRUPTED
        except Exception as error:
            if "--json" in arguments:
                print_json(_failure(CRASHED, f"{type(error).__name__}: {error}"))
            raise
        heading = {BAD_INPUT: "Error: ", NO_SOLUTION: "No solution: "}.get(code, "")
        click.echo(heading + "\n  ".join(map(printable, message.split("\n"))), err=True)
        if "--json" in arguments:
            print_json(_failure(status, message))
        sys.exit(code)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def _failure(status: str, message: str) -> dict[str, Any]:
    empty: dict[str, Any] = {"values": {}, "units": {}, "warnings": []}
    return {"format": JSON_FORMAT, "status": status, "message": message, **empty}


@click.group(
    cls=_Commands,
    commands=[
        lookup.list_cases,
        lookup.new,
        describe.describe,
        draw.draw,
        studies.solve,
        studies.optimize,
        studies.sweep,
        fitting.fit,
        studies.simulate,
        studies.screen,
        studies.freeze,
        studies.init,
        lookup.props,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 solved, 1 no valid solution, 2 bad input.",
)
@click.version_option(package_name="cryocycle")
def app() -> None:
    """Design cryocoolers and gas liquefiers together with their expanders.

    CASE is the name of a bundled case, or a TOML file. Start with: cryocycle solve brayton-10k
    """
