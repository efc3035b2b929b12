"""What a carer wants from a recording: each request, its time, and how long it waited."""

import re
import statistics
from dataclasses import dataclass

from ..report import Findings, RecordedRun, ReportTable, duration
from .calls import ACKNOWLEDGED, ALARM_ACKNOWLEDGED, CONFIRMED, DOWN, TAKEN_BACK, WAITING
from .settings import BoardSettings


@dataclass
class _Request:
    t: float
    name: str
    waits: bool  # for a carer
    outcome: str = ""
    waited_s: float | None = None


def findings(run: RecordedRun) -> Findings:
    settings: BoardSettings = run.settings
    requests, cancelled, failures = _read_log(run)
    known = set(settings.cells)

    def in_words(name: str) -> str:
        cells = [name] if name in known else name.split(", ")
        return ", ".join(map(settings.caption, cells)) if known >= set(cells) else f'"{name}"'

    calls = [x for x in requests if settings.is_urgent(x.name.rpartition(", ")[2])]
    waits = [x.waited_s for x in requests if x.waited_s is not None]
    unanswered = sum(x.waits for x in calls)
    figures: dict[str, float] = {"requests": len(requests), "calls for help": len(calls)}
    if waits:
        figures["median wait (s)"] = round(statistics.median(waits))
        figures["longest wait (s)"] = round(max(waits))
    left = sum(x.waits for x in requests)
    figures |= {"never acknowledged": left, "cancelled": cancelled}
    verdict = "Every call for help was acknowledged." if calls else "There was no call for help."
    if unanswered:
        verdict = f"Calls for help went unanswered: {unanswered} of {len(calls)}."
    if left > unanswered:
        verdict += f" Other requests went unanswered: {left - unanswered}."

    def waited(request: _Request) -> str:
        if request.waits:  # until the session ended
            return f"over {duration(max(0.0, run.recording.seconds - request.t))}"
        return "" if request.waited_s is None else duration(request.waited_s)

    rows = [
        [
            run.clock_time(x.t),
            in_words(x.name) + (" (alarm)" if x in calls else ""),
            "never acknowledged" if x.waits else x.outcome,
            waited(x),
        ]
        for x in requests
    ]
    notes = [
        f"The board reported that it was not working at {run.clock_time(t)}." for t in failures
    ]
    table = ReportTable("Requests", ["time", "request", "outcome", "waited"], rows, narrow=True)
    return Findings(
        "Needs board",
        {},
        verdict,
        {},
        figures,
        notes[:10],
        (),
        [table],
        spectra=False,
        holds_caption="When the board did not work",
    )


def _read_log(run: RecordedRun) -> tuple[list[_Request], int, list[float]]:
    """The requests, how many choices were cancelled, and when the board was down."""
    settings: BoardSettings = run.settings
    requests: list[_Request] = []
    cancelled, failures = 0, list[float]()
    for t, row in run.rows("events", "Notice"):
        if row["source"] != "board":
            continue
        text: str = row["text"]
        what, _, name = text.partition(": ")
        action = re.fullmatch(r"the (?:command|webhook) for (.+?) (was called|failed: .*)", text)
        name = action[1] if action else name
        newest = next((request for request in reversed(requests) if request.name == name), None)
        cancelled += what == "cancelled"
        failures += [t] * (text == DOWN)
        if what == CONFIRMED:  # release 0.1 did not log that the alarm waits
            requests.append(_Request(t, name, settings.is_urgent(name), "shown"))
        elif newest and what == WAITING:
            newest.waits = True
        elif newest and action:
            newest.outcome = "carried out" if action[2] == "was called" else "its action failed"
        for request in (request for request in requests if request.waits):
            if text in (ACKNOWLEDGED, ALARM_ACKNOWLEDGED):
                request.waits, request.outcome = False, "acknowledged"
                request.waited_s = t - request.t
            elif (what, name) == (TAKEN_BACK, request.name):
                request.waits, request.outcome = False, TAKEN_BACK
    return requests, cancelled, failures
