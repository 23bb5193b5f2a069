"""The `wetsky` command: its subcommands, and errors turned into exit codes."""

import sys
from typing import Annotated

import typer

from wetsky.errors import WetskyError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"wetsky {version('wetsky')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How much the water vapour over a site disturbs an astronomical measurement.

    \b
    Example:
      wetsky demo
    """


def main() -> None:
    try:
        app(prog_name="wetsky")
    except WetskyError as error:
        print(f"wetsky: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
