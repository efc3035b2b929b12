"""Writes the command reference from the commands themselves: python docs/scripts/commands.py"""

import inspect
from pathlib import Path
from typing import Any

from typer.main import get_command

from neurohelm.app.cli import build

PAGE = Path(__file__).parents[1] / "reference" / "commands.md"
HEAD = """# Commands

<!-- Written by docs/scripts/commands.py. Change the commands' help, and run that. -->

`neurohelm` alone opens the start screen, and `neurohelm --version` prints the version.
With `--json`, standard output holds one JSON object, and all else goes to standard error.
The exit status is 0 when done, 2 for bad input, and 1 for anything else.
"""


def cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def row(parameter: Any) -> tuple[str, str]:
    """How it is written, and what it means."""
    meaning = parameter.help or ""
    default = getattr(parameter.default, "value", parameter.default)
    if default not in (None, False, "", (), []) and "Default" not in meaning:
        meaning += f" Default: `{default}`."
    if parameter.param_type_name == "argument":
        name = (parameter.metavar or parameter.name).upper().rstrip(".")
        name += "..." * (parameter.nargs < 0)
        return name if parameter.required else f"[{name}]", meaning
    value = "" if parameter.is_flag else f" {parameter.metavar or parameter.name.upper()}"
    return parameter.opts[0] + value, meaning + " Required." * parameter.required


def reference() -> str:
    commands = get_command(build()).commands
    lines = [HEAD, "| command | does |", "|---|---|"]
    lines += [f"| [`{name}`](#{name}) | {cell(c.short_help)} |" for name, c in commands.items()]
    for name, command in commands.items():
        rows = [row(parameter) for parameter in command.params if not parameter.hidden]
        usage = " ".join([name, *(written for written, _ in rows if written[0] != "-")])
        lines += ["", f"## {name}", "", f"`neurohelm {usage}`", "", inspect.cleandoc(command.help)]
        if rows:
            lines += ["", "| | |", "|---|---|"]
            lines += [f"| `{cell(written)}` | {cell(meaning)} |" for written, meaning in rows]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
