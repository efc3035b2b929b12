"""Runs a session from the command line: headless in this process, or behind the dashboard.

The dashboard keeps this process and the terminal. The session gets a process of its own, so a
slow or lost terminal cannot delay a stop.
"""

import contextlib
import json
import multiprocessing
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..protocols.run_folder import read_address, run_folder
from ..runtime.errors import GaveUp, InputError
from ..runtime.terminal import has_terminal

if TYPE_CHECKING:
    from ..robots.context import SessionContext
    from ..sessions.live import LiveSession
    from ..sessions.summary import Summary

_ROWS = {
    "record": ("ended", "samples", "good", "markers", "recording"),
    "drive": ("ended", "permits", "refusals", "recording"),
}


@dataclass(frozen=True)
class Launch:
    build: Callable[[], "LiveSession"]  # must pickle: it is called in the session's process
    arm: bool = False
    seconds: float | None = None
    record: Path | None = None
    panel: str | None = None  # one of the context's, whose last state joins the summary


def run_and_summarise(job: Launch, headless: bool, as_json: bool) -> dict[str, Any]:
    summary = run_headless(job) if headless else run_with_dashboard(job)
    with contextlib.suppress(OSError):  # the terminal may be gone
        _print_summary(summary, as_json)
    if summary["failures"]:
        raise GaveUp(" ".join(summary["failures"]))
    return summary


def run_headless(job: Launch) -> dict[str, Any]:
    from ..sessions.launch import launch

    live = job.build()
    summary = launch(
        live, arm=job.arm, seconds=job.seconds, record=job.record, log_to_terminal=True
    )
    return _outcome(job, live, summary)


def run_with_dashboard(job: Launch) -> dict[str, Any]:
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    child = context.Process(target=_session_process, args=(job, far_end))
    child.start()
    far_end.close()
    try:
        from .dashboard import show

        pipe.send("go" if has_terminal() else "check")
        while not _has_spoken(pipe):
            if (address := read_address(run_folder())) and address.pid == child.pid:
                show(address, owns_session=True)
                break
    finally:
        outcome = _finish(pipe)
        child.join()
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _has_spoken(pipe: Connection) -> bool:
    try:
        return pipe.poll(0.02)
    except OSError:  # how Windows tells that the other process has died
        return True


def _outcome(job: Launch, live: "LiveSession", summary: "Summary") -> dict[str, Any]:
    return (
        asdict(summary)
        | {"mode": live.session.mode}
        | ({job.panel: live.context.panels[job.panel]()} if job.panel else {})
    )


def _print_summary(summary: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary))
        return
    from ..protocols.text import printable

    def tally(counts: dict[str, int]) -> str:
        return ", ".join(f"{name} ({n})" for name, n in counts.items() if n) or "none"

    latency = summary["latency_ms"]
    rows = {
        "ended": f"{summary['ended']}, after {summary['seconds']:.1f} s, {summary['state']}",
        "samples": f"{summary['samples']}, {summary['samples_lost']} lost, "
        f"{summary['reconnects']} reconnects",
        "windows": f"{summary['windows']}, {summary['windows_skipped']} skipped",
        "intents": tally(summary["intents"]),
        "permits": summary["permits"],
        "refusals": tally(summary["refusals"]),
        "restarts": tally(summary["restarts"]),
        "latency": f"{latency['p50']:.2f} ms median, {latency['p99']:.2f} ms 99th percentile",
        "recording": summary["recording"] or "none",
    }
    if summary["mode"] == "record":
        good = (f"{name} {share:.0%}" for name, share in summary["signal"].items())
        rows |= {"ended": rows["ended"].rpartition(",")[0], "markers": summary["markers"]}
        rows["good"] = ", ".join(good) or "too short to tell"
    for name in _ROWS.get(summary["mode"], rows):
        print(f"{name:<10} {printable(str(rows[name]))}")
    for sentence in summary["results"].get("summary", ()):
        print(printable(sentence))


def _finish(pipe: Connection) -> dict[str, Any] | Exception:
    """Tell the session to end, if it has not, and wait while it makes the robot safe."""
    with contextlib.suppress(OSError):  # it has ended, and its last words are in the pipe
        if not pipe.poll():
            pipe.send("end")
    try:
        return pipe.recv()
    except (EOFError, OSError):
        return GaveUp("The session's process died. A robot stops when its lease runs out.")


def _session_process(job: Launch, pipe: Connection) -> None:
    from ..sessions.launch import launch

    if hasattr(os, "setpgrp"):
        os.setpgrp()  # Ctrl-Z must not freeze the session with the dashboard
    try:
        live = job.build()
        if pipe.recv() != "go":
            live.clock.run(live.check())
            raise InputError("The dashboard needs a terminal. Add --headless.")
        _quit_with_the_dashboard(live, pipe)
        arm = job.arm and "on-attach"  # never before there is a stop key
        summary = launch(
            live, arm=arm, seconds=job.seconds, record=job.record, behind_dashboard=True
        )
        outcome = _outcome(job, live, summary)
    except (InputError, GaveUp) as error:
        outcome = error
    with contextlib.suppress(OSError, EOFError):
        while pipe.poll():  # closing with words unread would reset the pipe, and lose the outcome
            pipe.recv()
    with contextlib.suppress(OSError):  # the dashboard's process may be gone
        pipe.send(outcome)


def _quit_with_the_dashboard(live: "LiveSession", pipe: Connection) -> None:
    async def watch(context: "SessionContext") -> None:
        with contextlib.suppress(OSError):
            while not pipe.poll():  # true also once the other process has died
                await context.clock.sleep(0.1)
        live.quit("the dashboard was closed")

    live.add_task("terminal", watch)
