"""A bare `neurohelm`."""

import sys

import typer

from ...runtime.terminal import has_terminal


def start_screen(context: typer.Context) -> None:
    """Let the user put a command line together, and run it."""
    if not (has_terminal() and sys.stdout.isatty()):
        print(context.get_help())
        return
    from ..dashboard.start import StartScreen, command_line

    if words := StartScreen().run():
        print(command_line(words), file=sys.stderr)
        context.command.main(words, prog_name="neurohelm")
