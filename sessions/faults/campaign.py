"""Many chaos runs, summed up."""

from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...decoding.model import Model
from ...decoding.trials import Progress
from ...headsets.paced import PacedEmulator
from ...runtime.clock import VirtualClock
from ..config import Session
from ..live import LiveSession
from .chaos import Outcome, ordinary_plans, random_plans, run_plan, smallest_plan
from .plan import FaultPlan

RUNS_PER_ORDINARY_RUN = 5


def campaign(
    session: Session,
    model: Model | None,
    what: FaultPlan | tuple[int, int],
    folder: Path,
    progress: Progress,
    together: int = 1,
) -> dict[str, Any]:
    """`what` is one plan, or a number of random runs and their seed."""
    if isinstance(what, FaultPlan):
        plans, ordinary = [what], []
    else:
        plans = list(islice(random_plans(session, model, what[1], together), what[0]))
        ordinary = list(islice(ordinary_plans(what[1]), -(-what[0] // RUNS_PER_ORDINARY_RUN)))
        if not isinstance(
            LiveSession(session, VirtualClock(), model).device.emulator, PacedEmulator
        ):
            ordinary = []
    outcomes: list[Outcome] = []
    found: list[dict[str, Any]] = []
    for done, plan in enumerate(plans + ordinary):
        progress("Injecting faults", done / len(plans + ordinary))
        outcomes.append(run_plan(session, model, plan))
        # The first of each promise: later ones in a run mostly follow from it.
        for violation in {v.promise: v for v in reversed(outcomes[-1].violations)}.values():
            path = folder / f"{session.name}-{plan.seed}-{violation.promise}.toml"
            folder.mkdir(parents=True, exist_ok=True)
            path.write_text(smallest_plan(session, model, plan, violation.promise).timed_as_toml())
            found.append({**asdict(violation), "plan": str(path)})
    recoveries = [seconds for outcome in outcomes for seconds in outcome.recoveries_s] or [0.0]
    shares = [outcome.armed_share for outcome in outcomes[len(plans) :]]
    return {
        "runs": len(plans),
        "faults": sum(len(plan.fault) for plan in plans),
        "faults_while_moving": sum(outcome.while_moving for outcome in outcomes[: len(plans)]),
        "violations": sum(len(outcome.violations) for outcome in outcomes),
        "recovery_s": {
            name: round(float(np.percentile(recoveries, share)), 2)
            for name, share in (("p50", 50), ("p99", 99), ("max", 100))
        },
        "ordinary_runs": len(ordinary),
        "could_move": round(float(np.mean(shares)), 4) if shares else None,
        "found": found,
    }
