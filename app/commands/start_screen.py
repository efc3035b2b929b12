"""A bare `neurohelm`."""

import sys

import typer


def start_screen(context: typer.Context) -> None:
    """Let the user put a command line together, and run it."""
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        print(context.get_help())
        return
    from ..dashboard.start import StartScreen, command_line

    if words := StartScreen().run():
        print(command_line(words), file=sys.stderr)
        context.command.main(words, prog_name="neurohelm")
