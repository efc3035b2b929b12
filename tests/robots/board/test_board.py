"""The needs board in whole sessions, on virtual time, with a synthetic person."""

import json
import sys
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from pathlib import Path

import pytest
from rig import demo_model
from ward import Ward

from neurohelm.protocols.messages import GateState, Mark
from neurohelm.robots.board.actions import perform
from neurohelm.robots.board.settings import BoardAction
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.config import load_session
from neurohelm.sessions.live import LiveSession


def writes_a_file(item):
    script = "import os; open('called', 'w').write(os.environ['NEUROHELM_CAPTION'])"
    return f"robot.actions={{ {item}.command = {json.dumps([sys.executable, '-c', script])} }}"


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.calls.append((self.path, body))
            self.send_response(int(self.path[1:4]))
            self.send_header("Location", "/200")
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ((), "radio"),
        (("decoder.mode=single",), "window"),
        (('decoder.items=["Yes", "No", "A drink", "TV"]',), "A drink"),
    ],
)
def test_the_wanted_item_is_chosen(keys, wanted):
    ward = Ward(*keys, f'demo.script=["{wanted}"]')
    ward.play(lambda: ward.until(lambda: ward.log, within=60))
    assert ward.log[0] == f"chosen: {wanted}"
    assert [v.command for v in ward.verdicts if v.kind == "permit"] == [wanted.lower()]


def test_rounds_are_whole_shuffled_and_at_the_pace():
    ward = Ward("robot.pace=1.5", "decoder.rounds=3", "decoder.threshold=1")
    ward.play(lambda: ward.until(lambda: len(ward.marks) == 19, within=60))
    labels = [mark.label for mark in ward.marks]
    rounds = [labels[start : start + 6] for start in (0, 6, 12)]
    assert all(sorted(round) == [f"S  {n}" for n in range(1, 7)] for round in rounds)
    assert rounds[0] != rounds[1]
    assert all(first != second for first, second in pairwise(labels[:18]))
    *steps, pause = (second.at - first.at for first, second in pairwise(ward.marks))
    assert steps == pytest.approx([1.5] * 17)
    assert pause > ward.live.session.decoder.pause


def test_it_flashes_only_while_armed():
    ward = Ward()

    async def story():
        await ward.clock.sleep(10)
        assert not ward.marks
        await ward.order("arm")
        await ward.until(lambda: ward.view["lit"])
        await ward.order("stop")
        await ward.clock.sleep(0.01)
        assert not ward.view["lit"]
        await ward.clock.sleep(10)

    ward.play(story, arm=False)
    assert len(ward.marks) == 1


@pytest.mark.parametrize(("label", "target"), [("lamp", 3), ("rest", None)])
def test_a_cue_flashes_while_disarmed_and_selects_nothing(label, target):
    ward = Ward()
    ward.live = LiveSession(ward.live.session, ward.clock, decoding=False)
    ward.watch()

    async def story():
        await ward.clock.sleep(3)
        ward.live.context.cue(label, 10)
        await ward.clock.sleep(5)
        assert (ward.view["target"], ward.view["working"]) == (target, True)
        await ward.clock.sleep(15)
        assert (ward.view["target"], ward.view["working"]) == (None, False)

    ward.play(story, arm=False)
    assert len(ward.marks) == 7
    assert 3 < ward.marks[0].at < ward.marks[-1].at < 12.01
    assert not ward.log


def test_a_command_runs_once_the_time_to_cancel_is_over():
    ward = Ward(writes_a_file("lamp"), "robot.captions={lamp = '$(light); on'}")

    async def story():
        await ward.choose("lamp")
        await ward.clock.sleep(3.9)
        assert not Path("called").exists()
        await ward.settled()

    ward.play(story)
    assert ward.log == ["chosen: lamp", "confirmed: lamp", "the command for lamp was called"]
    assert Path("called").read_text() == "$(light); on"


@pytest.mark.parametrize("how", ["blink", "key", "stop", "sim"])
def test_a_choice_that_does_not_stand_calls_nothing(how):
    ward = Ward(writes_a_file("lamp"), robot="board:sim" if how == "sim" else None)
    if how == "blink":
        blink = ward.live.person.gesture
        ward.live.context.bus.subscribe(Mark, lambda m: m.label == "cancel?" and blink("blink"))

    async def story():
        await ward.choose("lamp")
        if how in ("key", "stop"):
            await ward.ask("cancel" if how == "key" else "stop")
        await ward.settled()

    ward.play(story)
    endings = {"stop": "dropped, as the gate halted", "sim": "confirmed"}
    assert ward.log == ["chosen: lamp", f"{endings.get(how, 'cancelled')}: lamp"]
    assert not Path("called").exists()


@pytest.mark.parametrize(("item", "blinks"), [("food", 1), ("help", 9)])
def test_one_blink_cancels_nothing_and_nothing_cancels_a_call_for_help(item, blinks):
    ward, left = Ward(), [blinks]

    def blink(mark):
        if mark.label == "cancel?" and left[0]:
            left[0] -= 1
            ward.live.person.gesture("blink")

    ward.live.context.bus.subscribe(Mark, blink)

    async def story():
        await ward.choose(item)
        if item == "help":
            await ward.ask("cancel")
        else:
            await ward.until(lambda: "once more" in ward.view["prompt"])
        await ward.settled()

    ward.play(story)
    assert [said for said, _ in ward.view["waiting"]] == [item.title()]


def test_stopped_is_not_called_paused():
    ward = Ward()

    async def story():
        await ward.armed()
        ward.live.device.emulator.wire.unplug()
        await ward.until(lambda: "paused" in ward.view["prompt"])
        await ward.order("stop")
        await ward.until(lambda: "stopped. To go on, press r, then a" in ward.view["prompt"])
        await ward.order("reset")
        await ward.until(lambda: "press a" in ward.view["prompt"])

    ward.play(story)


@pytest.mark.parametrize(
    ("status", "outcome"), [(204, "confirmed"), (500, "failed"), (307, "failed")]
)
def test_a_webhook_is_posted_once_and_its_failure_shown(webhook, status, outcome):
    url = f"{webhook.url}/{status}/tajné?key=1"
    ward = Ward(f"robot.actions={{food.webhook = '{url}'}}", "robot.language=cs")

    async def story():
        await ward.choose("food")
        await ward.until(lambda: len(ward.log) >= 3)
        assert ward.view["outcome"] == outcome

    ward.play(story)
    assert webhook.calls == [(f"/{status}/tajn%C3%A9?key=1", {"item": "food", "caption": "Jídlo"})]
    assert "key=1" not in str(ward.log)


@pytest.mark.parametrize(
    ("code", "problem"), [("import time; time.sleep(60)", "over 0.2 s"), ("exit(3)", "status 3")]
)
def test_a_failed_command_says_why(code, problem):
    timeout_s = 0.2 if "sleep" in code else 60
    assert problem in perform(
        BoardAction(command=(sys.executable, "-c", code)), "tv", "TV", timeout_s
    )


def test_a_missing_program_is_a_failure_and_no_crash():
    assert perform(BoardAction(command=("./no-such-program",)), "tv", "TV", 1)


@pytest.mark.parametrize("headset_comes_off", [False, True])
def test_help_sounds_until_it_is_acknowledged(headset_comes_off):
    ward = Ward("robot.down_seconds=1000")

    async def story():
        await ward.choose("help")
        if headset_comes_off:
            ward.live.device.emulator.wire.unplug()
        await ward.clock.sleep(30)
        assert ward.live.monitor.status()["alarms"] == [ward.view["alarm"]] == ["Help"]
        await ward.ask("acknowledge")
        assert (ward.live.monitor.status()["alarms"], ward.view["alarm"]) == ([], None)

    ward.play(story)


def test_a_long_dropout_calls_the_carer_and_then_passes_by_itself():
    ward = Ward()
    wire = ward.live.device.emulator.wire

    async def story():
        await ward.armed()
        wire.unplug()
        await ward.clock.sleep(55)
        assert (ward.state, ward.view["alarm"], ward.marks) == (GateState.HOLD, None, [])
        await ward.clock.sleep(900)
        assert ward.view["alarm"] == "The board is not working"
        wire.plug()
        await ward.armed()
        ward.live.person.intend("toilet")
        await ward.until(lambda: ward.log[-1].startswith("chosen"), within=60)
        assert ward.view["alarm"] is None

    ward.play(story)
    assert "chosen: toilet" in ward.log


@pytest.mark.parametrize(("order", "calls"), [("disarm", False), ("stop", True)])
def test_only_a_board_that_was_switched_off_stays_quiet(order, calls):
    ward = Ward("robot.down_seconds=5")

    async def story():
        await ward.armed()
        await ward.order(order)
        await ward.clock.sleep(6)
        assert bool(ward.view["alarm"]) == calls

    ward.play(story)


@pytest.mark.parametrize("name", ["flashes", "programme"])
def test_it_goes_on_after_a_crash_and_keeps_its_alarm(name):
    ward = Ward()

    async def crash():
        raise RuntimeError("injected")

    async def story():
        await ward.choose("help")
        await ward.settled()
        ward.live.workers()[name].actor.spawn(crash())
        await ward.clock.sleep(3)
        await ward.order("arm")
        ward.live.person.intend("door")
        await ward.until(lambda: "chosen: door" in ward.log, within=60)
        assert ward.view["alarm"] == "Help"

    ward.play(story)


def test_another_paradigm_chooses_without_flashes():
    keys = ("commands.13=food", "commands.17=cancel", "commands.21=tv", 'demo.script=["13"]')
    ward = Ward(*keys, preset="ssvep", robot="board:")
    ward.play(lambda: ward.until(lambda: "confirmed: food" in ward.log))
    assert not ward.marks


def test_a_selector_flashes_for_another_robot():
    items = 'decoder.items=["left", "right", "forward", "backward"]'
    ward = Ward(items, 'demo.script=["forward"]', robot="rover:sim", model=demo_model("selector"))
    ward.play(ward.moving)
    assert Counter(heard.command for heard in ward.heard if heard.kind == "move").keys() == {
        "forward"
    }


def test_a_selector_with_no_robot_gets_the_board():
    Path("mine.toml").write_text('[decoder]\nparadigm =\xa0"Selector"', encoding="utf-8")
    assert load_session("mine.toml").robot.uri == "board:"


@pytest.mark.parametrize(
    ("key", "complaint"),
    [
        ("robot.captions={fod = 'x'}", "robot.captions names 'fod'.*food"),
        ("robot.alarms=['hlep']", "robot.alarms names 'hlep'"),
        ("robot.phrases={chose = 'x'}", "choose"),
        ("robot.actions={tv.command = 'tv on'}", "write a list"),
        ("robot.actions={tv.webhook = 'hub/tv'}", "http://"),
        ("robot.actions={tv = {}}", "either a webhook or a command"),
        ("robot.pace=0.2", "robot.pace"),
        ("robot.pace=5", "Raise decoder.pause"),
        ("robot.flash_seconds=2", "below pace"),
        ("decoder.items=['tv', 'TV', 'a', 'b']", "letter case"),
        ("robot.uri=board:COM3", "no address"),
    ],
)
def test_bad_settings_are_named(key, complaint):
    with pytest.raises(InputError, match=complaint):
        Ward(key)


def test_only_a_presets_own_keys_give_way_to_another_robot():
    assert load_session("ssvep", robot="board:").robot.uri == "board:"
    with pytest.raises(InputError, match=r"Unknown key robot\.arena_width"):
        load_session("ssvep", ["robot.arena_width=3"], robot="board:")
