"""The results of `evaluate`, as tables that fit 80 columns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from ..protocols.text import printable

Row = Mapping[str, Any]

TRIALS = {
    "trials": ("trials", "d"),
    "accuracy": ("accuracy", ".1%"),
    "balanced_accuracy": ("balanced", ".1%"),
    "chance": ("chance", ".0%"),
    "macro_f1": ("macro F1", ".2f"),
    "itr_bits_per_minute": ("bit/min", ".1f"),
}
LIVE = {
    "first_command_right": ("first right", ".1%"),
    "first_command_wrong": ("first wrong", ".1%"),
    "median_delay_s": ("delay, s", ".1f"),
    "false_commands_per_minute": ("false/min", ".2f"),
    "rest_commanded": ("rest moving", ".1%"),
}


def print_results(results: Sequence[Row]) -> None:
    for split in dict.fromkeys(result["split"] for result in results):
        rows = [result for result in results if result["split"] == split]
        for title, columns in (("Trials", TRIALS), ("Live control", LIVE)):
            _print(
                f"{title}, {split}",
                ["method", *(heading for heading, _ in columns.values())],
                [
                    [_name(row), *(_cell(row, key, form) for key, (_, form) in columns.items())]
                    for row in rows
                ],
            )
        people = sorted({person for row in rows for person in row["people"]})
        if len(people) > 1:
            _print(
                f"Balanced accuracy by person, {split}",
                ["person", *map(_name, rows)],
                [
                    [who, *(_cell(row["people"].get(who, {}), "balanced_accuracy") for row in rows)]
                    for who in people
                ],
            )
    first = next(result for result in results if "confusion" in result)
    counts = first["confusion"]
    _print(
        f"Confusion of {first['method']}, {first['split']}",
        ["true \\ decoded", *next(iter(counts.values()))],
        [[truth, *map(str, said.values())] for truth, said in counts.items()],
    )
    if any(result["problems"] for result in results):
        print("* Some or all of its folds failed, and are not counted: see the warnings.")


def print_averages(results: Sequence[Row]) -> None:
    shares = ("chance", "mean", "minimum", "maximum")
    _print(
        "Balanced accuracy on the averaged epochs of whole recordings",
        ["vector", "averages", *shares],
        [
            [str(r["vector"]), str(r["averages"]), *(_cell(r, key) for key in shares)]
            for r in results
        ],
    )
    print("A robot needs single trials. Do not compare these figures with theirs.")


def _name(row: Row) -> str:
    return row["method"] + " *" * bool(row["problems"])


def _cell(row: Row, key: str, form: str = ".1%") -> str:
    return "-" if row.get(key) is None else format(row[key], form)


def _print(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(printable(heading), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(printable(title), style="bold")
    console.print(table)
    console.print()
