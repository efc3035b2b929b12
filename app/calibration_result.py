"""What `calibrate` prints at its end."""

import json
from pathlib import Path
from typing import Any

from ..decoding.model import load_model
from ..protocols.text import printable
from ..sessions.calibration.live import NAME as PANEL
from ..sessions.people import MANIFEST
from . import model_summary
from .progress import warn


def print_result(summary: dict[str, Any], as_json: bool, is_check: bool) -> None:
    state = summary[PANEL]
    verdict = state["verdict"] or {
        "outcome": "unfinished",
        "headline": f"Unfinished: {summary['ended']}.",
        "advice": "The model is as it was." if is_check else "The same command goes on from here.",
        "model": None,
        "usable": False,
    }
    model = load_model(verdict["model"]) if verdict["model"] else None
    kept = sum(bool(trial["label"]) for trial in state["trials"])
    suspects = {n: t["suspect"] for n, t in enumerate(state["trials"], 1) if t["suspect"]}
    warn(model.notes if model else ())
    if as_json:
        result = {
            **(model_summary.summary(model) if model else {}),
            **verdict,
            **{key: state[key] for key in ("person", "folder", "owed")},
            **{"trials": kept, "suspects": suspects, "recording": summary["recording"]},
        }
        print(json.dumps(result))
        return
    if model and not is_check:
        model_summary.print_model(model, Path(verdict["model"]))
    lines = [f"Trial {number} is suspect: {why}" for number, why in suspects.items()]
    lines.append(f"{kept} trials are kept in {state['folder']}")
    lines.append(f"{verdict['headline']} {verdict['advice']}")
    found = (Path(verdict["model"] or "").parent / MANIFEST).exists()
    if verdict["outcome"] == "record-more" and not is_check:
        lines.append("The same command adds trials.")
    elif verdict["outcome"] == "ready" and not state["start"]:
        lines.append(
            "`neurohelm run`, with the same session, device and person, finds the model."
            if found
            else f"Run it with --model {verdict['model']}"
        )
    print("\n".join(map(printable, lines)))
