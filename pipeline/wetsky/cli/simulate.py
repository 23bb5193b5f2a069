"""`wetsky simulate`: synthetic raw files with their truth, by a command from each kind."""

import typer

from wetsky.kinds.registry import simulate_commands

app = typer.Typer(
    no_args_is_help=True,
    help="Write synthetic raw files, labelled as such, and their truth.\n\n"
    "\b\nExample:\n  wetsky simulate sweeps sim --files 24",
)

for command in simulate_commands():
    app.command()(command)
