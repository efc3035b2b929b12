"""The `neurohelm` command."""

import importlib
import io
import os
import sys
from typing import TYPE_CHECKING

from ..protocols.text import printable
from ..runtime.errors import GaveUp, InputError
from .client import give_order

if TYPE_CHECKING:
    import typer

# Each is a function of that name in the module of that name, in `commands`.
COMMANDS = (
    "demo",
    "run",
    "start",
    "people",
    "drive",
    "record",
    "attach",
    "ctl",
    "pages",
    "init",
    "devices",
    "doctor",
    "calibrate",
    "practice",
    "train",
    "emulate",
    "inspect",
    "decode",
    "evaluate",
    "report",
    "export",
    "replay",
    "chaos",
)


def build() -> "typer.Typer":
    import typer

    app = typer.Typer(
        help="Turn live EEG into safe robot commands. With no command, opens the start screen.",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in COMMANDS:
        module = importlib.import_module(f".commands.{name}", __package__)
        command = getattr(module, name)
        summary = (command.__doc__ or name).partition("\n")[0].partition(". ")[0].rstrip(".")
        app.command(name, short_help=f"{summary}.")(command)  # or it is cut off at one line

    @app.callback(invoke_without_command=True)
    def start(
        context: typer.Context,
        version: bool = typer.Option(False, "--version", help="Print the version, and exit."),
    ) -> None:
        if version:
            from importlib import metadata

            print(f"neurohelm {metadata.version('neurohelm')}")
            raise typer.Exit
        if context.invoked_subcommand is None:
            from .commands.start_screen import start_screen

            start_screen(context)

    return app


def main() -> None:
    # The matrices are small: BLAS threads would only add latency and burn the other cores.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has no room for most letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if sys.argv[1:] == ["ctl", "stop"]:  # loading the parser would triple its time
            sys.exit(give_order("stop"))
        build()(prog_name="neurohelm")
    except (InputError, GaveUp) as error:
        print(f"neurohelm: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
