import asyncio
from itertools import pairwise

import pytest

from neurohelm.runtime.actor import Actor
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import GaveUp
from neurohelm.runtime.mailbox import Mailbox
from neurohelm.runtime.supervisor import Hung, Strategy, Supervisor, Worker


class Probe(Actor):
    def __init__(self, name, tree):
        super().__init__(tree.mail.setdefault(name, Mailbox(8, drop="oldest")))
        self.name, self.tree = name, tree

    async def start(self):
        self.tree.history.append(f"+{self.name}")
        self.tree.started_at.append(self.tree.clock.now())
        if self.tree.failing_starts.get(self.name):
            self.tree.failing_starts[self.name] -= 1
            raise RuntimeError("cannot start")

    async def handle(self, message):
        if message == "crash":
            raise RuntimeError("boom")
        if message == "patient":
            await self.patiently(asyncio.sleep(10))
        if message == "hang":
            await asyncio.Event().wait()

    async def stop(self):
        await asyncio.sleep(self.tree.stop_s)
        self.tree.history.append(f"-{self.name}")


class Tree:
    def __init__(self, strategy=Strategy.ONE_FOR_ONE, nested=False, **options):
        self.clock = VirtualClock()
        self.mail, self.failing_starts, self.stop_s = {}, {}, 0
        self.history, self.started_at, self.failures = [], [], []
        workers = [Worker(name, lambda name=name: Probe(name, self)) for name in "abc"]
        self.root = Supervisor("inner", strategy, workers, self.clock, **options)
        if nested:
            self.root = Supervisor("root", Strategy.ONE_FOR_ONE, [self.root], self.clock)

    def play(self, *script):
        """Each step is (actor, message), or seconds to wait."""

        async def story(done):
            await asyncio.sleep(0.01)
            for step in script:
                if isinstance(step, tuple):
                    self.mail[step[0]].send(step[1])
                elif callable(step):
                    step()
                else:
                    await asyncio.sleep(step)
            done.set()

        async def main():
            done = asyncio.Event()
            teller = asyncio.create_task(story(done))
            try:
                await self.root.run(done, lambda name, e: self.failures.append((name, type(e))))
            finally:
                teller.cancel()

        self.clock.run(main())
        return " ".join(self.history)


def test_children_start_in_order_and_stop_in_reverse():
    assert Tree().play() == "+a +b +c -c -b -a"


@pytest.mark.parametrize(
    ("strategy", "restart"),
    [
        (Strategy.ONE_FOR_ONE, "-b +b"),
        (Strategy.REST_FOR_ONE, "-c -b +b +c"),
        (Strategy.ONE_FOR_ALL, "-c -b -a +a +b +c"),
    ],
)
def test_each_strategy_restarts_its_share(strategy, restart):
    assert Tree(strategy).play(("b", "crash"), 1) == f"+a +b +c {restart} -c -b -a"


def test_a_hung_actor_is_a_crashed_one():
    tree = Tree()
    assert tree.play(("a", "hang"), 1.3) == "+a +b +c -a +a -c -b -a"
    assert tree.failures == [("a", Hung)]


def test_neither_a_patient_wait_nor_a_paused_program_is_a_hang():
    tree = Tree()
    tree.play(("a", "patient"), 11, ("b", "hang"), 0.2, lambda: tree.clock.advance(60), 0.2)
    assert tree.failures == []


def test_restarts_back_off_until_the_supervisor_gives_up():
    tree = Tree(intensity=4)
    with pytest.raises(GaveUp, match="a keeps failing: boom"):
        tree.play(*[("a", "crash")] * 6, 5)
    waits = [later - earlier for earlier, later in pairwise(tree.started_at[3:])]
    assert waits == pytest.approx([0.1, 0.2, 0.4])
    assert tree.history[-3:] == ["-c", "-b", "-a"]


def test_rare_crashes_never_use_up_the_budget():
    tree = Tree(intensity=1, period_s=5)
    tree.play(*[("a", "crash"), 6] * 5)
    assert len(tree.failures) == 5


def test_giving_up_escalates_to_the_parent():
    tree = Tree(nested=True, intensity=0)
    assert tree.play(("b", "crash"), 1) == "+a +b +c -c -b -a +a +b +c -c -b -a"
    assert tree.failures == [("b", RuntimeError), ("inner", GaveUp)]


def test_a_failed_first_start_is_raised_after_cleaning_up():
    tree = Tree()
    tree.failing_starts["b"] = 1
    with pytest.raises(RuntimeError, match="cannot start"):
        tree.play()
    assert tree.history == ["+a", "+b", "-b", "-a"]


def test_a_failed_restart_is_tried_again():
    tree = Tree(Strategy.REST_FOR_ONE)
    history = tree.play(lambda: tree.failing_starts.update(b=1), ("b", "crash"), 1)
    assert history == "+a +b +c -c -b +b -b +b +c -c -b -a"


def test_a_shutdown_during_a_restart_lets_the_clean_up_finish():
    tree = Tree()
    tree.stop_s = 1
    assert tree.play(("b", "crash"), 0.5) == "+a +b +c -b -c -a"
