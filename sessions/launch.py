"""Runs a session as a program does: its clock, run folder, log and signals."""

import asyncio
import gc
import inspect
import ipaddress
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Literal

from ..decoding.model import Model
from ..protocols.messages import Decision, Notice
from ..protocols.run_folder import claimed, run_folder
from ..protocols.uri import Uri
from ..runtime.clock import Clock, VirtualClock
from ..runtime.endings import ending_by
from ..runtime.errors import InputError
from ..runtime.log import logging_to
from .arguments import ModelLike, SessionLike, as_model, as_session
from .config import Session
from .live import LiveSession
from .people import choose_model
from .summary import SessionFailed, Summary

Speed = float | Literal["max"]
_SETTLED_S = 10.0


def run_session(
    session: SessionLike,
    *,
    model: ModelLike = None,
    arm: bool = False,
    seconds: float | None = None,
    speed: Speed = 1.0,
    record: str | Path | None = None,
    on_decision: Callable[[Decision], object] | None = None,
    decisions: Iterable[object] | None = None,
) -> Summary:
    """Run headless until `seconds` have passed, a file ends, or somebody quits or interrupts.

    Without `model`, it takes the person's latest that fits. `on_decision` is called in a thread
    of its own, so it may block. `decisions` takes the decoder's place: each item is a label, a
    mapping of labels to probabilities, or probabilities in the order of `decisions.labels`.

    An exception in either is raised here, once the robot is safe. So is InputError, for anything
    that the user can fix, and SessionFailed. It works in a notebook, and `neurohelm ctl` and
    `neurohelm attach` work meanwhile.
    """
    session = as_session(session, outside=decisions is not None)
    if decisions is not None:
        if isinstance(decisions, str) or not isinstance(decisions, Iterable):
            raise InputError(
                "decisions must be a list, an iterator or a plain generator, as in "
                "decisions=classify()."
            )
        session = session.changed("decisions", uri="python:")
    if on_decision and (inspect.iscoroutinefunction(on_decision) or not callable(on_decision)):
        raise InputError("on_decision must be a plain function: it is called in a thread.")
    live, _ = with_model(session, clock_for(speed), as_model(model), decisions)
    if on_decision:
        live.add_callback("callback", Decision, on_decision)
    run = partial(launch, live, arm=arm, seconds=seconds, record=Path(record) if record else None)
    summary = _in_a_thread(run, live) if _in_an_event_loop() else run()
    if summary.failures:
        raise SessionFailed(summary)
    return summary


def with_model(
    session: Session,
    clock: Clock,
    model: Model | None = None,
    decisions: Iterable[object] | None = None,
) -> tuple[LiveSession, list[str]]:
    """A session with this model or else the person's, and the notes on which that is."""
    notes: list[str] = []
    if model is None and session.decodes:
        found = choose_model(session)
        model, notes = found.model, found.notes
    live = LiveSession(session, clock, model, decisions=decisions)
    for text in notes:
        live.context.bus.publish(Notice("info", "model", text))
    return live, notes


def clock_for(speed: Speed) -> Clock:
    if speed == "max":
        return VirtualClock()
    if not (isinstance(speed, Real) and 0 < speed < float("inf")):
        raise InputError(f"The speed must be a number above 0, or max, not {speed}.")
    return Clock() if speed == 1 else VirtualClock(speed)


def launch(
    live: LiveSession,
    *,
    arm: bool | Literal["on-attach"] = False,
    seconds: float | None = None,
    record: Path | None = None,
    log_to_terminal: bool = False,
    behind_dashboard: bool = False,
) -> Summary:
    if seconds is not None and not 0 < seconds < float("inf"):
        raise InputError(f"The seconds must be a number above 0, not {seconds}.")
    if live.clock.virtual:
        _require_emulators(live)
    folder = run_folder()

    async def main() -> Summary:
        settling = asyncio.create_task(_freeze_once_settled(live))
        try:
            with ending_by(live.quit_from_any_thread):
                return await live.run(arm=arm, seconds=seconds, record=record, folder=folder)
        finally:
            settling.cancel()

    with (
        claimed(folder),
        _stderr_to(folder / "stderr.log") if behind_dashboard else nullcontext(),
        logging_to(terminal=log_to_terminal, file=folder / "session.log"),
    ):
        gc.freeze()  # a full collection of all that was imported would stall the loop for 50 ms
        try:
            return live.clock.run(main())
        finally:
            gc.unfreeze()


@contextmanager
def _stderr_to(path: Path) -> Iterator[None]:
    """Native libraries, such as liblsl and Cyclone DDS, would write across the dashboard."""
    terminal = os.dup(2)
    with path.open("wb") as file:
        os.dup2(file.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(terminal, 2)
        os.close(terminal)


async def _freeze_once_settled(live: LiveSession) -> None:
    await live.reach(_SETTLED_S)
    gc.freeze()  # also what the decoder imported


def _in_an_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def _in_a_thread(run: Callable[[], Summary], live: LiveSession) -> Summary:
    """A notebook's thread has a loop already. Interrupting the cell ends the session in order."""
    outcome = Future[Summary]()

    def work() -> None:
        try:
            outcome.set_result(run())
        except BaseException as error:
            outcome.set_exception(error)

    with ending_by(live.quit_from_any_thread):
        threading.Thread(target=work, name="neurohelm-session").start()
        while not outcome.done():
            try:
                outcome.exception(timeout=0.1)  # an endless wait cannot be interrupted on Windows
            except TimeoutError:
                pass
            except KeyboardInterrupt:
                live.quit_from_any_thread("it was interrupted")
    return outcome.result()


def _require_emulators(live: LiveSession) -> None:
    session = live.session
    robot = Uri.parse(session.robot.uri)
    on_this_machine = robot.is_network and _is_loopback(robot.address(default_port=1)[0])
    real = [session.device.uri] * live.device.live
    real += [robot] * (live.robot.real and not on_this_machine)
    if session.decisions and session.decisions.uri != "python:":
        real.append(session.decisions.uri)
    if real:
        raise InputError(
            f"--speed is for files and emulators, but {real[0]} is real. Leave it out."
        )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
