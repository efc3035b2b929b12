"""A trained model in words and tables, and as JSON."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..decoding.model import Model
from ..protocols.text import printable


def summary(model: Model) -> dict[str, Any]:
    return {
        "paradigm": model.paradigm,
        "method": model.settings.get("method"),
        "labels": model.labels,
        "channels": model.channels,
        "rate": model.rate,
        "threshold": model.threshold,
        "validation": asdict(model.validation),
        "usable": model.usable,
        "notes": model.notes,
        "created": model.created and model.created.isoformat(),
    }


def print_model(model: Model, path: Path) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console, scores = Console(markup=False, highlight=False, emoji=False), model.validation
    facts = {
        "decoder": f"{model.paradigm}, {model.settings.get('method')}",
        "signal": f"{', '.join(model.channels)} at {model.rate:g} Hz",
        "validation": f"{scores.split}, n = {scores.trials}",
        "balanced accuracy": f"{scores.balanced_accuracy:.0%} of {scores.counts} "
        f"(chance is {scores.chance:.0%})",
        "threshold": f"{model.threshold:.3g}",
        **{name: f"{value:.2f}" for name, value in scores.figures.items()},
    }
    overview = Table.grid(padding=(0, 2))
    for name, value in facts.items():
        overview.add_row(printable(name), printable(value))
    console.print(overview)

    labels = [printable(label) for label in scores.labels]
    confusion = Table("true \\ decoded", box=box.SIMPLE_HEAD)
    unanswered = any(row[-1] for row in scores.confusion)
    for name in [*labels, *["no answer"] * unanswered, "right"]:
        confusion.add_column(name, justify="right")
    for i, (label, row) in enumerate(zip(labels, scores.confusion, strict=True)):
        counts = map(str, row if unanswered else row[:-1])
        confusion.add_row(label, *counts, f"{row[i] / max(sum(row), 1):.0%}")
    console.print(confusion)

    verdict = "Usable: it beats chance."
    if not model.usable:
        verdict = (
            f"NOT usable: luck would do as well with p = {scores.p_value:.2f}, so it will not arm "
            "a real robot. Check the electrodes and the labels, and record more trials."
        )
    console.print(verdict, style="green" if model.usable else "bold red")
    console.print(f"Wrote {printable(str(path))}", soft_wrap=True)
