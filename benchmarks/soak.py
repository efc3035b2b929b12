"""A long session with a random fault every minute: do memory, tasks and descriptors stay level?

Usage: python benchmarks/soak.py [--hours 24] [--preset ssvep]     on virtual time
       python benchmarks/soak.py --hours 0.5 --real                attach the dashboard meanwhile
Needs the extra `bench`, and room for the recording.
"""

import argparse
import asyncio
import os
import sys
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import psutil

from neurohelm.app.building import Recipe
from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Operator
from neurohelm.robots.context import SessionContext
from neurohelm.sessions.faults.injector import Injector
from neurohelm.sessions.faults.plan import FaultPlan, Random
from neurohelm.sessions.launch import launch
from neurohelm.sessions.live import LiveSession

LOOKS = 12
WARM_UP_LOOKS = 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--preset", default="ssvep")
    parser.add_argument("--real", action="store_true")
    args = parser.parse_args()
    seconds = 3600 * args.hours
    recipe = Recipe(args.preset, speed="1" if args.real else "max", demo=True)
    session = recipe.load()
    live = LiveSession(session, recipe.clock(), recipe.model_for(session))
    injector = Injector(live, FaultPlan(random=Random(every=60)))
    faults: list[bool] = []
    injector.listeners.append(lambda _, begins: faults.append(begins))
    looks: list[tuple[float, int, int]] = []

    async def operate(context: SessionContext) -> None:
        while True:
            await context.clock.sleep(5)
            if live.monitor.gate.state != "ARMED":
                live.order(Operator("reset"))
                live.order(Operator("arm"))
            elif "reset" in live.gate.envelope.commands and "refused" in live.monitor.gate.reason:
                live.order(Operator("drive", "reset"))  # back from the arena's edge

    async def look(context: SessionContext) -> None:
        process = psutil.Process()
        for number in range(1, LOOKS + 1):
            await live.reach(seconds * number / LOOKS)
            while injector.active or not live.monitor.gate.ready:
                await context.clock.sleep(1)
            handles = process.num_handles() if sys.platform == "win32" else process.num_fds()
            looks.append((process.memory_info().rss / 1e6, len(asyncio.all_tasks()), handles))
            print(
                "{:6.2f} h  {:.1f} MB  {} tasks  {} descriptors".format(
                    live.monitor.seconds / 3600, *looks[-1]
                ),
                flush=True,
            )
        live.quit("its time is up")

    live.add_task("operator", operate)
    live.add_task("soak", look)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "soak.xdf")
        summary = launch(live, record=path)
        size_mb = path.stat().st_size / 1e6
        recording = open_recording(path)
    steady = looks[WARM_UP_LOOKS - 1 :]
    print(f"{sum(faults)} faults, {sum(summary.restarts.values())} restarts")
    print(f"memory grew by {max(look[0] for look in steady) - steady[0][0]:.1f} MB after warm-up")
    print(f"received {summary.samples} samples and counted {summary.samples_lost} as lost")
    in_gaps = sum(lost for _, lost in recording.gaps)
    print(f"the file ({size_mb:.0f} MB) holds {recording.samples} samples and {in_gaps} in gaps")


if __name__ == "__main__":
    main()
