"""The supervisor tree, with OTP's semantics plus back-off and hang detection."""

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from functools import partial
from typing import Any

from .actor import Actor, cancel
from .backoff import Backoff
from .clock import Clock
from .errors import GaveUp
from .log import get_logger

WATCH_EVERY_S = 0.1

Failed = Callable[[BaseException], None]
Observer = Callable[[str, BaseException], None]
"""Hears of a failed child, by name, at once and before anything is stopped."""


class Hung(Exception):
    """An actor made no progress in the time that it was allowed."""


class Strategy(StrEnum):
    ONE_FOR_ONE = "one_for_one"
    ONE_FOR_ALL = "one_for_all"
    REST_FOR_ONE = "rest_for_one"


class Node(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self.state = "stopped"
        self.starts = 0

    @property
    def restarts(self) -> int:
        return max(0, self.starts - 1)

    @abstractmethod
    async def start(self, failed: Failed, observer: Observer) -> None: ...

    @abstractmethod
    async def stop(self) -> None: ...

    def walk(self, depth: int = 0) -> Iterator[tuple[int, "Node"]]:
        yield depth, self


class Worker(Node):
    """A place for one actor. Every start builds a fresh one."""

    def __init__(self, name: str, factory: Callable[[], Actor[Any]]) -> None:
        super().__init__(name)
        self.actor: Actor[Any] | None = None
        self._factory = factory
        self._failed: Failed
        self._steps = self._idle_checks = 0

    async def start(self, failed: Failed, observer: Observer) -> None:
        self.state, self._failed, self._idle_checks = "starting", failed, 0
        self.starts += 1
        self.actor = self._factory()
        await self.actor.launch(failed)
        self.state = "running"

    async def stop(self) -> None:
        actor, self.actor, self.state = self.actor, None, "stopped"
        try:
            if actor:
                await actor.terminate()
        except Exception:
            get_logger(self.name).exception("did not stop cleanly")

    def check(self) -> None:
        """Counts checks rather than seconds, so that a paused program accuses nobody."""
        if self.state != "running" or not (actor := self.actor):
            return
        self._idle_checks = 0 if actor.steps != self._steps else self._idle_checks + 1
        self._steps = actor.steps
        if self._idle_checks * WATCH_EVERY_S >= actor.step_limit_s:
            self._failed(Hung(f"no progress for {actor.step_limit_s:g} s"))


class Supervisor(Node):
    """Starts children in order and stops them in reverse.

    More than `intensity` restarts in `period_s` end it with GaveUp.
    """

    def __init__(
        self,
        name: str,
        strategy: Strategy,
        children: Sequence[Node],
        clock: Clock,
        *,
        intensity: int = 5,
        period_s: float = 10.0,
    ) -> None:
        super().__init__(name)
        self.strategy = strategy
        self.children = tuple(children)
        self._clock = clock
        self._intensity = intensity
        self._period_s = period_s
        self._failures: dict[Node, BaseException] = {}
        self._trouble = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._stopping: asyncio.Task[None] | None = None
        self._observer: Observer

    def walk(self, depth: int = 0) -> Iterator[tuple[int, Node]]:
        yield depth, self
        for child in self.children:
            yield from child.walk(depth + 1)

    async def run(self, until: asyncio.Event, observer: Observer) -> None:
        """Be the root until the event is set. Raises what a first start raises, or GaveUp."""
        errors: list[BaseException] = []

        def failed(error: BaseException) -> None:
            errors.append(error)
            until.set()

        try:
            await self.start(failed, observer)
            self._tasks.append(asyncio.create_task(self._watch_for_hangs()))
            await until.wait()
        finally:
            await self.stop()
        if errors:
            raise errors[0]

    async def start(self, failed: Failed, observer: Observer) -> None:
        self.state, self._observer = "starting", observer
        self.starts += 1
        self._failures.clear()
        for child in self.children:
            await child.start(partial(self._child_failed, child), observer)
        self._tasks = [asyncio.create_task(self._supervise(failed))]
        self.state = "running"

    async def stop(self) -> None:
        await cancel(*self._tasks)
        self._tasks = []
        if self._stopping:
            await asyncio.shield(self._stopping)
        await self._stop_children(self.children)
        self.state = "stopped"

    async def _stop_children(self, children: Sequence[Node]) -> None:
        async def in_reverse() -> None:
            for child in reversed(children):
                await child.stop()

        # A shutdown in the midst of a restart must not cut a child's clean-up short.
        self._stopping = asyncio.create_task(in_reverse())
        await asyncio.shield(self._stopping)

    def _child_failed(self, child: Node, error: BaseException) -> None:
        if child not in self._failures:
            self._failures[child] = error
            self._trouble.set()
            self._observer(child.name, error)

    def _affected_by(self, child: Node) -> Sequence[Node]:
        match self.strategy:
            case Strategy.ONE_FOR_ONE:
                return (child,)
            case Strategy.ONE_FOR_ALL:
                return self.children
            case Strategy.REST_FOR_ONE:
                return self.children[self.children.index(child) :]

    async def _supervise(self, failed: Failed) -> None:
        recent: deque[float] = deque()
        backoff = Backoff(first_s=0.05)
        while True:
            while not self._failures:
                self._trouble.clear()
                await self._trouble.wait()
            child = min(self._failures, key=self.children.index)
            while recent and recent[0] < self._clock.now() - self._period_s:
                recent.popleft()
            if not recent:
                backoff.reset()
            recent.append(self._clock.now())
            if len(recent) > self._intensity:
                failed(GaveUp(f"{child.name} keeps failing: {self._failures[child]}"))
                return
            await self._restart(self._affected_by(child), backoff.next())

    async def _restart(self, children: Sequence[Node], wait_s: float) -> None:
        await self._stop_children(children)
        for child in children:
            child.state = "restarting"
            self._failures.pop(child, None)
        await self._clock.sleep(wait_s)
        for child in children:
            try:
                await child.start(partial(self._child_failed, child), self._observer)
            except Exception as error:
                self._child_failed(child, error)
                return

    async def _watch_for_hangs(self) -> None:
        workers = [node for _, node in self.walk() if isinstance(node, Worker)]
        while True:
            await self._clock.sleep(WATCH_EVERY_S)
            for worker in workers:
                worker.check()
