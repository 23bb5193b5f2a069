"""The `wetsky` command: its subcommands, and errors turned into exit codes."""

import atexit
import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from wetsky.cli import altitude, demo, ingest, predict, run, table1
from wetsky.errors import WetskyError, disk_message
from wetsky.kinds.registry import simulate_commands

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


for _command in (
    demo.demo,
    table1.table1,
    ingest.ingest,
    ingest.inspect,
    run.run,
    run.status,
    run.verify,
    run.clean,
    table1.repeat,
    altitude.altitude,
):
    app.command()(_command)
app.add_typer(predict.app, name="predict")

_simulate = typer.Typer(
    no_args_is_help=True,
    help="Write synthetic raw files, labelled as such, and their truth.\n\n"
    "\b\nExample:\n  wetsky simulate sweeps sim --files 24",
)
for _command in simulate_commands():
    _simulate.command()(_command)
app.add_typer(_simulate, name="simulate")


def _keep_summaries_whole(group: typer.Typer) -> None:
    """A list of commands would cut each one's first paragraph to fit a line, and not wrap it."""
    for command in group.registered_commands:
        command.short_help = (command.help or command.callback.__doc__ or "").partition("\n\n")[0]
    for inner in group.registered_groups:
        assert inner.typer_instance
        inner.short_help = (inner.typer_instance.info.help or "").partition("\n\n")[0]
        _keep_summaries_whole(inner.typer_instance)


_keep_summaries_whole(app)


def main() -> None:
    # The workers are processes, and idle BLAS threads only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and long seasons make many objects and little garbage, so collecting seldom gains.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)  # and there is no need to collect on the way out
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # cron's locale may lack ² and µ
    command_pid = os.getpid()

    def stop(number: int, _frame: object) -> None:
        if os.getpid() != command_pid:  # a worker, just forked
            os._exit(128 + number)
        received.append(number)
        raise KeyboardInterrupt  # the one exception that Luigi lets through

    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    try:
        app(prog_name="wetsky")
    except WetskyError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
        _fail(disk_message(error), 1)
    except MemoryError:
        _fail("there is too little memory", 1)
    finally:
        if received:
            _fail(f"stopped by {signal.Signals(received[0]).name}", 128 + received[0])


def _fail(message: str, exit_code: int) -> None:
    print(f"wetsky: {message}", file=sys.stderr)
    sys.exit(exit_code)
