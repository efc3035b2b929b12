"""Chaos runs over every preset, emulated headset and robot, in rounds of one run each.

Usage: python benchmarks/chaos_sweep.py [--rounds 8] [--together 20 1 20 8] [--seed 200000]
A plan that breaks a promise is written to the working folder.
"""

import argparse
import os
import sys
from collections import Counter, defaultdict
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

from neurohelm.app.building import Recipe
from neurohelm.sessions.faults.chaos import random_plans, run_plan

_INTO_WALLS = ("demo.steer=false", 'demo.script=["21","21","13","21","21","17"]')
_GANGLION = ('device.uri="sim:ganglion"', 'device.channels=["O1","O2","Oz","POz"]')
SESSIONS = (
    ("ssvep",),
    ("ssvep", 'robot.course="corner"', *_INTO_WALLS, "robot.max_speed=0.4"),
    ("ssvep", 'robot.uri="ros2:sim"', 'robot.course="doorway"', *_INTO_WALLS, *_GANGLION),
    ("drone",),
    ("rehab", "robot.rest_seconds=3"),
    ("drone", 'robot.uri="tello:sim"'),
    ("arm",),
    ("cruise", 'robot.course="straight"'),
    ("mental",),
    ("drone-fetch",),
    ("rehab-left-right", "robot.rest_seconds=3"),
    *((name,) for name in ("gesture", "motor", "assr", "drone-mental", "selector", "board")),
    ("gesture-thesis",),
    ("arm-thesis",),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=8)
    parser.add_argument("--together", type=int, nargs="+", default=[20, 1, 20, 8])
    parser.add_argument("--seed", type=int, default=200_000)
    options = parser.parse_args()
    totals: dict[int, Counter[str]] = defaultdict(Counter)
    for number, (preset, *keys) in enumerate(SESSIONS):
        recipe = Recipe(preset, [*keys, "output.record=true"], demo=True)
        session = recipe.load()
        model = recipe.model_for(session)
        for turn in range(options.rounds):
            together = options.together[(turn + number) % len(options.together)]
            plan = next(random_plans(session, model, options.seed + 100 * turn + number, together))
            outcome = run_plan(session, model, plan)
            totals[together].update(
                runs=1,
                faults=len(plan.fault),
                while_moving=outcome.while_moving,
                violations=len(outcome.violations),
            )
            if outcome.violations:
                path = Path(f"{preset}-{plan.seed}.toml")
                path.write_text(plan.timed_as_toml())
                print(path, *keys, outcome.violations[0])
    for together, counts in sorted(totals.items()):
        print(f"{together} together:", ", ".join(f"{n} {name}" for name, n in counts.items()))
    return any(counts["violations"] for counts in totals.values())


if __name__ == "__main__":
    sys.exit(main())
