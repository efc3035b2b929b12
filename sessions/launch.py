"""Runs a session as a program does: its clock, run folder, log and signals."""

import asyncio
import gc
import ipaddress
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from ..decoding.model import Model, load_model
from ..protocols.messages import Decision
from ..protocols.run_folder import claimed, run_folder
from ..protocols.uri import Uri
from ..runtime.clock import Clock, VirtualClock
from ..runtime.errors import InputError
from ..runtime.log import logging_to
from .config import Session, load_session
from .live import LiveSession, Summary

Speed = float | Literal["max"]
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_SETTLED_S = 10.0


def run_session(
    session: Session | str | Path,
    *,
    model: Model | str | Path | None = None,
    arm: bool = False,
    seconds: float | None = None,
    speed: Speed = 1.0,
    record: str | Path | None = None,
    on_decision: Callable[[Decision], object] | None = None,
) -> Summary:
    """Run headless until `seconds` have passed, a file ends, or somebody quits.

    `neurohelm ctl` and `neurohelm attach` work meanwhile. `on_decision` is called in a thread of
    its own, so it may block. Raises InputError for anything that the user can fix.
    """
    if _in_an_event_loop():
        raise InputError(
            "run_session needs an event loop of its own, and one is running here, as in a "
            "notebook. Use `await asyncio.to_thread(run_session, ...)`, and stop it with "
            "`neurohelm ctl quit` or `seconds`."
        )
    if not isinstance(session, Session):
        session = load_session(session)
    if isinstance(model, str | Path):
        model = load_model(Path(model))
    live = LiveSession(session, clock_for(speed), model)
    if on_decision:
        live.add_callback("callback", Decision, on_decision)
    return launch(live, arm=arm, seconds=seconds, record=Path(record) if record else None)


def clock_for(speed: Speed) -> Clock:
    if speed == "max":
        return VirtualClock()
    if not 0 < speed < float("inf"):
        raise InputError(f"The speed must be a number above 0, or max, not {speed}.")
    return Clock() if speed == 1 else VirtualClock(speed)


def launch(
    live: LiveSession,
    *,
    arm: bool | Literal["on-attach"] = False,
    seconds: float | None = None,
    record: Path | None = None,
    log_to_terminal: bool = False,
) -> Summary:
    if seconds is not None and not 0 < seconds < float("inf"):
        raise InputError(f"The seconds must be a number above 0, not {seconds}.")
    if live.clock.virtual:
        _require_emulators(live)
    folder = run_folder()

    async def main() -> Summary:
        settling = asyncio.create_task(_freeze_once_settled(live))
        try:
            with _quitting_on_signals(live):
                return await live.run(arm=arm, seconds=seconds, record=record, folder=folder)
        finally:
            settling.cancel()

    with claimed(folder), logging_to(terminal=log_to_terminal, file=folder / "session.log"):
        gc.freeze()  # a full collection of all that was imported would stall the loop for 50 ms
        try:
            return live.clock.run(main())
        finally:
            gc.unfreeze()


async def _freeze_once_settled(live: LiveSession) -> None:
    await live.reach(_SETTLED_S)
    gc.freeze()  # also what the decoder imported


def _in_an_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def _require_emulators(live: LiveSession) -> None:
    robot = Uri.parse(live.session.robot.uri)
    on_this_machine = robot.is_network and _is_loopback(robot.address(default_port=1)[0])
    if live.device.live or (live.robot.real and not on_this_machine):
        real = live.session.device.uri if live.device.live else robot
        raise InputError(f"--speed is for files and emulators, but {real} is real. Leave it out.")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@contextmanager
def _quitting_on_signals(live: LiveSession) -> Iterator[None]:
    """A second signal changes nothing: the robot must get its time to land."""
    loop = asyncio.get_running_loop()

    def handle(number: int, _: object) -> None:
        loop.call_soon_threadsafe(live.quit, signal.Signals(number).name)

    names = _ENDING_SIGNALS if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
