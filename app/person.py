"""`run` and `calibrate` for a person: each can lead to the other, and both are noted."""

import contextlib
import sys
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ..runtime.errors import InputError
from .building import Recipe
from .running import Launch, run_and_summarise, run_headless, run_with_dashboard

if TYPE_CHECKING:
    from ..robots.context import SessionContext
    from ..sessions.calibration.ledger import Beginning
    from ..sessions.live import LiveSession


def run_person(
    recipe: Recipe,
    arm: bool,
    seconds: float | None,
    record: Path | None,
    headless: bool,
    as_json: bool,
) -> None:
    # After a check a second session starts, which could not have the same file or output.
    may_check = not (headless or as_json or record)
    job = Launch(partial(_build_run, recipe, may_check), arm, seconds, record, panel="model")
    if (run_and_summarise(job, headless, as_json)["model"] or {}).get("check_wanted"):
        calibrate_person(recipe, "check", None, None, headless=False, as_json=False)


def calibrate_person(
    recipe: Recipe,
    beginning: "Beginning",
    trials: int | None,
    seconds: float | None,
    headless: bool,
    as_json: bool,
) -> None:
    build = partial(_build_calibration, recipe, not headless, trials, beginning)
    job = Launch(build, seconds=seconds, panel="calibration")
    summary = run_headless(job) if headless else run_with_dashboard(job)
    from .calibration_result import print_result

    with contextlib.suppress(OSError):  # the terminal may be gone
        print_result(summary, as_json, beginning == "check")
    if (state := summary["calibration"])["start"]:
        job = Launch(partial(_build_run, recipe, False, Path(state["verdict"]["model"])))
        if as_json:  # standard output has had its one object
            run_with_dashboard(job)
        else:
            run_and_summarise(job, headless=False, as_json=False)


def _build_run(recipe: Recipe, may_check: bool, fresh_model: Path | None = None) -> "LiveSession":
    live = replace(recipe, model=fresh_model or recipe.model).build()
    _note_visit(live, recipe, "run")
    _show_age(live, may_check, checked=bool(fresh_model))
    return live


def _build_calibration(
    recipe: Recipe, attended: bool, trials: int | None, beginning: "Beginning"
) -> "LiveSession":
    from ..sessions.calibration.live import LiveCalibration
    from .page import attach_page

    live = LiveCalibration(
        recipe.load(),
        recipe.clock(),
        attended=attended,
        trials=trials,
        beginning=beginning,
        model=recipe.model,
    )
    attach_page(live)
    print("Connecting to the headset, and checking its electrodes...", file=sys.stderr)
    if beginning != "check":
        _note_visit(live, recipe, "calibrate")
    return live


def _show_age(live: "LiveSession", may_check: bool, checked: bool) -> None:
    """The dashboard's panel "model", and its request to end the session for a check."""
    from ..protocols.messages import GateState, GateStatus, Notice

    model, context = live.decoders.model, live.context
    if not model:
        context.panels["model"] = lambda: None
        return
    is_due = model.of_another_day() and not (checked or live.device.recorded)
    state = {"check_offered": is_due and may_check, "check_wanted": False}
    context.panels["model"] = lambda: {"age": model.age(), **state}

    def check(_: Mapping[str, Any]) -> None:
        if not state["check_offered"] or live.gate.state in (GateState.ARMED, GateState.HOLD):
            raise InputError("The model is checked before arming. Use `calibrate --check` now.")
        state["check_wanted"] = True
        live.quit("the model is to be checked")

    def hear_gate(status: GateStatus) -> None:
        """The key may also drive the robot, and held over a disarm it must not end the session."""
        if status.state is GateState.ARMED:
            state["check_offered"] = False

    async def tell(own: "SessionContext") -> None:
        text = f"the model is {model.age()}; `neurohelm calibrate --check` tests it in a minute"
        own.bus.publish(Notice("warning", "model", text))

    if is_due:
        live.add_task("model-age", tell)
    if state["check_offered"]:
        context.requests["check-model"] = check
        context.bus.subscribe(GateStatus, hear_gate)


def _note_visit(live: "LiveSession", recipe: Recipe, command: Literal["run", "calibrate"]) -> None:
    """At the first sample, so that a start that failed is not what `start` repeats."""
    from ..protocols.messages import Notice
    from ..sessions.history import Visit, remember
    from ..sessions.people import UNNAMED, home_of

    if live.session.person.name == UNNAMED or live.device.recorded:
        return

    def write(recording: str | None) -> None:
        home, file = home_of(live.session).resolve(), Path(recipe.session)
        if home.is_dir():  # a mistyped name must not become a person
            visit = Visit(
                home=home,
                when=datetime.now().astimezone(),
                command=command,
                folder=Path.cwd(),
                session=str(file.resolve()) if file.is_file() else recipe.session,
                overrides=tuple(recipe.overrides or ()),
                device=recipe.device,
                robot=recipe.robot,
                model=recipe.model and recipe.model.resolve(),
                recording=Path(recording).resolve() if recording else None,
            )
            remember(visit)

    async def note(context: "SessionContext") -> None:
        await live.reach(0.0)
        snapshot = await live.handler.answer({"op": "snapshot"})
        try:
            await context.clock.offload(write, snapshot["about"]["recording"])
        except OSError as error:
            text = f"this session is not noted for `neurohelm start`: {error.strerror}"
            context.bus.publish(Notice("warning", "people", text))

    live.add_task("history", note)
