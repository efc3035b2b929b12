"""Many chaos runs, summed up."""

from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...decoding.model import Model
from ...decoding.trials import Progress
from ..config import Session
from .chaos import Outcome, random_plans, run_plan, smallest_plan
from .plan import FaultPlan


def campaign(
    session: Session,
    model: Model | None,
    what: FaultPlan | tuple[int, int],
    folder: Path,
    progress: Progress,
) -> dict[str, Any]:
    """`what` is one plan, or a number of random runs and their seed."""
    if isinstance(what, FaultPlan):
        plans = [what]
    else:
        plans = list(islice(random_plans(session, model, what[1]), what[0]))
    outcomes: list[Outcome] = []
    found: list[dict[str, Any]] = []
    for done, plan in enumerate(plans):
        progress("Injecting faults", done / len(plans))
        outcomes.append(run_plan(session, model, plan))
        # The first of each promise: later ones in a run mostly follow from it.
        for violation in {v.promise: v for v in reversed(outcomes[-1].violations)}.values():
            path = folder / f"{session.name}-{plan.seed}-{violation.promise}.toml"
            folder.mkdir(parents=True, exist_ok=True)
            path.write_text(smallest_plan(session, model, plan, violation.promise).timed_as_toml())
            found.append({**asdict(violation), "plan": str(path)})
    recoveries = [seconds for outcome in outcomes for seconds in outcome.recoveries_s] or [0.0]
    return {
        "runs": len(plans),
        "faults": sum(len(plan.fault) for plan in plans),
        "faults_while_moving": sum(outcome.while_moving for outcome in outcomes),
        "violations": sum(len(outcome.violations) for outcome in outcomes),
        "recovery_s": {
            name: round(float(np.percentile(recoveries, share)), 2)
            for name, share in (("p50", 50), ("p99", 99), ("max", 100))
        },
        "found": found,
    }
