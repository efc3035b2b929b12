"""Practice, from the command line, and the results that it keeps."""

import json
from pathlib import Path

import pytest

from neurohelm.protocols.messages import Operator
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.config import load_session
from neurohelm.sessions.live import LiveSession
from neurohelm.sessions.practice import Attempt, PracticeTask, read_attempts, tasks_of

VERSION_1 = (
    '{"version":1,"at":"2026-01-05T10:00:00+01:00","course":"near.toml","paradigm":"ssvep",'
    '"synthetic":true,"finished":true,"helped":false,"seconds":99.5,"contacts":0}'
)


def test_tasks_follow_each_other_until_one_is_not_finished(neurohelm):
    Path("near.toml").write_text("corners = [[0.8, 0]]")
    results = Path("people/Ada/practice.jsonl")
    results.parent.mkdir(parents=True)
    results.write_text(f'{VERSION_1}\n{{"version":1,"at":"cut sh')
    options = ["--person", "ada", "--limit", "4", "--headless", "--speed", "max", "--json"]
    options += ["--course", "near.toml", "--course", "flat", "--course", "corner"]
    near, flat = json.loads(neurohelm("practice", *options).stdout)["tasks"]
    assert near["finished"]
    assert 0.35 / 0.2 <= near["best"]["seconds"] == near["seconds"] < 4
    assert "A new best (was 99.5 s, 0 contacts)" in near["text"]
    assert (flat["finished"], flat["best"]) == (False, None)
    assert Path(flat["recording"]).exists()
    assert [a.course for a in read_attempts(results)] == ["near.toml", "near.toml", "flat"]
    assert "cut sh\n" in results.read_text()


def test_a_drone_without_a_claw_has_a_course():
    assert list(tasks_of(load_session("drone-tello"))) == ["return"]
    assert list(tasks_of(load_session("drone-fetch"))) == ["return", "fetch"]


def test_the_best_is_clean_and_unhelped_before_it_is_quick():
    slow = Attempt.model_validate_json(VERSION_1)
    others = [{"contacts": 1}, {"helped": True}, {"finished": False}, {"synthetic": False}]
    quick = [slow.model_copy(update={"seconds": 5, **change}) for change in others]
    assert slow.best_of([*quick, slow]) is slow


def test_the_operators_keys_count_as_help():
    session = load_session("ssvep", ["robot.course=straight", "output.record=false"])
    live = LiveSession(session, VirtualClock())
    task = PracticeTask(live, "straight", "", limit_s=2)

    async def press(context):
        await context.clock.sleep(4)
        assert not task.attempt.helped
        live.order(Operator("drive", "left"))

    live.add_task("operator", press)
    assert not any(live.clock.run(live.run(arm=True)).restarts.values())
    assert task.attempt.helped


@pytest.mark.parametrize(
    ("preset", "names", "complaint"),
    [
        ("arm", (), "none for arm:sim"),
        ("drone", ("fetch",), "needs the claw"),
        ("ssvep", ("slalon",), "slalom"),
    ],
)
def test_what_cannot_be_practised_is_named(preset, names, complaint):
    with pytest.raises(InputError, match=complaint):
        tasks_of(load_session(preset), names)
