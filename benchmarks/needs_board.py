"""How the needs board serves the synthetic person: choices, waits, and cancellations.

The person wants each item in turn, blinks naturally now and then, and cancels every other choice.
Then nobody takes part for a while. All figures are synthetic.
"""

import asyncio
import itertools
import statistics

from neurohelm.protocols.messages import Mark, Notice
from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions.config import load_session
from neurohelm.sessions.live import LiveSession
from neurohelm.sessions.synthetic import train_on_the_spot

CHOICES = 192
IDLE_S = 600
LOGGED = ("chosen", "confirmed", "cancelled", "dropped")


async def measure(live: LiveSession) -> None:
    log: asyncio.Queue[str] = asyncio.Queue()
    clock, person, feed = live.clock, live.person, live.context.bus
    cancelling = False
    feed.subscribe(Notice, lambda n: n.text.startswith(LOGGED) and log.put_nowait(n.text))
    feed.subscribe(Mark, lambda m: cancelling and m.label == "cancel?" and person.gesture("blink"))
    session = asyncio.create_task(live.run(arm=True))
    right, waits, cancelled = 0, [], {False: 0, True: 0}
    items = [item for item in live.session.robot.layout.items if item != "help"]  # none cancels it
    for number, item in zip(range(CHOICES), itertools.cycle(items)):
        person.intend(item)
        began, cancelling = clock.now(), (number + number // len(items)) % 2 == 1
        right += await log.get() == f"chosen: {item}"
        waits.append(clock.now() - began)
        cancelled[cancelling] += (await log.get()).startswith("cancelled")
    person.intend(None)
    cancelling = False
    await clock.sleep(IDLE_S)
    unwanted = sum(log.get_nowait().startswith("chosen") for _ in range(log.qsize()))
    live.quit("measured")
    await session
    print(f"right choices             {right} of {CHOICES}")
    print(f"median wait for a choice  {statistics.median(waits):.0f} s")
    print(f"cancelled when wanted     {cancelled[True]} of {CHOICES // 2}")
    print(f"cancelled when not        {cancelled[False]} of {CHOICES // 2}")
    print(f"choices in {IDLE_S} s idle     {unwanted}")


if __name__ == "__main__":
    session = load_session("selector", ["output.record=false", "demo.script=[]"])
    live = LiveSession(session, VirtualClock(), train_on_the_spot(session))
    live.clock.run(measure(live))
