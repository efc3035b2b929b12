"""Each thesis's method beside the default, on public recordings, through `neurohelm evaluate`.

Usage: python benchmarks/accuracy.py [SET...]
Needs the extras `deep` and `tsfresh`, and the recordings in NEUROHELM_DATA.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

DATA = Path(os.environ.get("NEUROHELM_DATA", "../shared/data"))
MOVE = {"left": "move", "right": "move"}
NEEDS = ["door", "window", "radio", "lamp", "phone", "tv", "food", "toilet", "help"]
COLUMNS = {
    "trials": "d",
    "balanced_accuracy": ".0%",
    "chance": ".0%",
    "first_command_right": ".0%",
    "false_commands_per_minute": ".1f",
}


@dataclass(frozen=True)
class Case:
    files: str
    decoder: dict[str, object]
    methods: tuple[str, ...]
    labels: dict[str, str] = field(default_factory=dict)
    split: str = "later"  # each person's last recordings or trials are tested


CASES = {
    "ssvep": Case(
        "ssvep-exo/*-run[12].edf",
        {"paradigm": "ssvep", "frequencies": [13, 17, 21]},
        ("tracker", "matched", "whitened", "fbcca", "hysteresis", "dense", "dtw"),
    ),
    "assr": Case(
        "assr-muse/*.edf", {"paradigm": "assr", "frequencies": [40, 45]}, ("whitened", "hysteresis")
    ),
    "executed": Case("motor-*/*-move?.edf", {"paradigm": "motor"}, ("aligned", "erd"), MOVE),
    "imagined": Case("motor-*/*-imagine?.edf", {"paradigm": "motor"}, ("aligned", "erd"), MOVE),
    "gesture": Case(
        "eyes-gestures/s*.edf", {"paradigm": "gesture"}, ("templates", "network", "dtw")
    ),
    "selector": Case(
        "eyes-selector-spliced/single*.edf",
        {"paradigm": "selector", "mode": "single", "items": NEEDS},
        ("pulse", "lda", "network"),
        split="within",  # the last part would be four selections
    ),
    **{
        name: Case(
            f"mental-{name}/*.edf", {"paradigm": "mental"}, ("ensemble", "tangent", "tsfresh")
        )
        for name in ("arithmetic", "muse", "mindwave")
    },
    **{
        f"{name}-{split}": Case(
            f"mental-{name}/*.edf", {"paradigm": "mental"}, ("ensemble", "tangent"), split=split
        )
        for name in ("arithmetic", "muse", "mindwave")
        for split in ("within", "across")
    },
}


def evaluate(case: Case, session: Path) -> list[dict[str, Any]]:
    keys = {"decoder": case.decoder, "labels": case.labels}
    lines = [f"{t}.{k} = {json.dumps(v)}" for t, table in keys.items() for k, v in table.items()]
    session.write_text("\n".join(lines), encoding="utf-8")
    command = [sys.executable, "-m", "neurohelm.app", "evaluate", session]
    command += [*sorted(DATA.glob(case.files)), *(f"--method={m}" for m in case.methods)]
    command += [f"--split={case.split}", "--jobs=0", "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)["results"]


def main(names: list[str]) -> None:
    print("| set | method | " + " | ".join(COLUMNS).replace("_", " ") + " |")
    with tempfile.TemporaryDirectory() as folder:
        for name in names or CASES:
            for row in evaluate(CASES[name], Path(folder, "session.toml")):
                cells = ("" if row.get(k) is None else f"{row[k]:{f}}" for k, f in COLUMNS.items())
                method = row["method"] + " (some folds failed)" * bool(row["problems"])
                print(f"| {name} | {method} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
