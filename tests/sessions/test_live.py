"""Whole sessions on virtual time: crashes, hangs, dropouts and disks."""

import asyncio
import errno
import gc
import threading
import weakref
from dataclasses import replace

import numpy as np
import pytest
import pyxdf
from rig import Rig

from neurohelm.actors.support import recorder
from neurohelm.protocols.messages import (
    Alarm,
    Chunk,
    Condition,
    Cue,
    Decision,
    Features,
    Gap,
    GateStatus,
    GateStep,
    Halt,
    Notice,
    Operator,
    Verdict,
    Window,
)
from neurohelm.runtime.errors import GaveUp
from neurohelm.sessions.faults.injector import Injector, delay
from neurohelm.sessions.faults.plan import FaultPlan, PlannedFault
from neurohelm.sessions.parts import ROBOT_TASK
from neurohelm.sessions.replay import replay

ACTORS = ["recorder", "safety", "robot", "device", "buffer", "feature", "classifier"]
FORWARD = ('demo.script=["21"]', "demo.seconds=600", "robot.speed=0.1")


async def crash():
    raise RuntimeError("a test's crash")


def recorded_eeg(path):
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    return next(s for s in streams if s["info"]["type"] == ["EEG"])["time_series"].T


@pytest.mark.parametrize("name", ACTORS)
def test_a_crash_halts_and_only_the_operator_restores_motion(name, tmp_path):
    rig = Rig("ssvep", *FORWARD)

    async def story():
        await rig.moving()
        crashed_at = rig.clock.now()
        rig.live.workers()[name].actor.spawn(crash())
        await rig.clock.sleep(8)
        after = [heard for heard in rig.heard if heard.at > crashed_at - 1e-9]
        assert after[-1].kind == "halt" and after[0].at - crashed_at < 0.25
        assert not [heard for heard in after if heard.kind == "move" and heard.at > crashed_at]
        assert rig.state == "DISARMED" and f"the {name} actor crashed" in rig.reason
        await rig.order("arm")
        await rig.moving()

    assert rig.play(story, record=tmp_path / "r.xdf").restarts[name] == 1


@pytest.mark.parametrize("name", ACTORS)
def test_a_stuck_actor_is_restarted(name, tmp_path):
    rig = Rig("ssvep", *FORWARD)
    injector = Injector(rig.live, FaultPlan())

    async def story():
        await rig.moving()
        injector.inject(PlannedFault(kind="hang", target=name))
        await rig.clock.sleep(0.5)
        assert name == "recorder" or not rig.live.robot.emulator.truth()["moving"]
        await rig.clock.sleep(8)
        assert rig.state == "DISARMED" and f"the {name} actor hung" in rig.reason

    assert rig.play(story, record=tmp_path / "r.xdf").restarts[name] == 1


def test_a_restart_keeps_the_stop_latched():
    rig = Rig()

    async def story():
        await rig.order("stop")
        rig.live.workers()["safety"].actor.spawn(crash())
        await rig.clock.sleep(5)

    assert rig.play(story).state == "STOPPED"


def test_an_actor_that_keeps_crashing_ends_the_session_halted(monkeypatch):
    rig = Rig("ssvep", *FORWARD)

    async def story():
        await rig.moving()
        monkeypatch.setattr("neurohelm.actors.feature.FeatureActor.handle", lambda *_: crash())
        await rig.clock.sleep(120)

    with pytest.raises(GaveUp, match="feature keeps failing"):
        rig.play(story)
    assert rig.heard[-1].kind == "halt"


def test_an_unplugged_headset_is_no_crash_and_every_sample_is_accounted_for(tmp_path):
    rig = Rig()
    chunks = rig.collect(Chunk)

    async def story():
        await rig.armed()
        rig.live.device.emulator.wire.unplug()
        await rig.clock.sleep(60)
        assert "unplugged" in rig.reason
        rig.live.device.emulator.wire.plug()
        await rig.until(lambda: "ready to arm" in rig.reason)

    summary = rig.play(story, record=tmp_path / "r.xdf")
    assert (summary.reconnects, sum(summary.restarts.values())) == (1, 0)
    assert summary.samples + summary.samples_lost == pytest.approx(250 * summary.seconds, abs=15)
    sent = np.concatenate([chunk.data for chunk in chunks], axis=1)
    assert np.array_equal(recorded_eeg(summary.recording), sent)


def test_a_slow_decoder_skips_to_the_newest_window_and_gets_no_permit():
    rig = Rig("ssvep", *FORWARD)
    decisions = rig.collect(Decision)

    async def story():
        await rig.moving()
        delay(rig.live.workers()["feature"].actor, "extract", 0.7)
        await rig.clock.sleep(1)
        permits = rig.live.monitor.permits
        await rig.clock.sleep(10)
        assert rig.live.monitor.permits == permits
        assert rig.clock.now() - decisions[-1].arrived < 1.7

    notices = rig.collect(Notice)
    assert rig.play(story).windows_skipped > 30
    assert sum("cannot keep up" in notice.text for notice in notices) == 1


def test_the_windows_of_one_delivery_are_not_skipped():
    rig = Rig("ssvep", *FORWARD, "safety.signal_timeout=0.8", "decoder.step=0.1")
    Injector(
        rig.live, FaultPlan(fault=(PlannedFault(kind="bursts", at=0.5, seconds=30, size=0.5),))
    )
    summary = rig.play(lambda: rig.clock.sleep(12))
    assert summary.windows > 80 and not summary.windows_skipped


@pytest.mark.parametrize("seconds", [0.5, 6])
def test_after_the_computer_sleeps_only_the_operator_restores_motion(seconds):
    rig = Rig("ssvep", *FORWARD)

    async def story():
        await rig.moving()
        rig.clock.suspend(seconds)
        heard = len(rig.heard)
        await rig.clock.sleep(8)
        assert rig.state == "DISARMED" and "the computer slept" in rig.reason
        assert {order.kind for order in rig.heard[heard:]} == {"halt"}

    rig.play(story)


def test_a_pending_arm_says_once_for_each_reason_why_it_waits():
    rig = Rig()
    rig.live.robot.emulator.wire.unplug()
    summary = rig.play(lambda: rig.clock.sleep(6))
    lines = [line["text"] for line in rig.live.monitor.view(0, 0)["log"]]
    waits = [line for line in lines if line.startswith("not armed yet: ")]
    assert "robot" in waits[-1] and len(set(waits)) == len(waits) > 1
    assert summary.failures[0].startswith("The robot never connected: it is unplugged. Check")


def test_a_held_key_is_one_refusal_and_an_orderly_end_warns_of_nothing():
    rig = Rig()

    async def story():
        await rig.clock.sleep(0.5)
        for pause_s in (0.5, 0.03, 0.03, 1, 0.03, 0.03):
            rig.live.order(Operator("drive", "forward"))
            await rig.clock.sleep(pause_s)

    summary = rig.play(story, arm=False)
    assert summary.refusals == {"the gate is disarmed": 2}
    assert {line["level"] for line in rig.live.monitor.view(0, 0)["log"]} == {"info"}


def test_a_drone_that_does_not_confirm_its_landing_is_a_failure():
    def fly(faults):
        rig = Rig("ssvep", 'commands.13="up"', "demo.script=[]", robot="mambo:sim")

        async def story():
            await rig.armed()
            await rig.order("drive", "takeoff")
            await rig.clock.sleep(4)
            for fault in faults:
                rig.live.robot.emulator.inject(fault, True)

        return rig.play(story).failures

    assert not fly([])
    assert "not known to be safe" in fly(["deaf"])[0]


def test_samples_that_never_reach_the_disk_are_counted(tmp_path):
    rig = Rig()

    async def story():
        await rig.clock.sleep(3)
        writer = rig.live.workers()["recorder"].actor.writer
        writer.file = FullDisk(writer.file)
        await rig.clock.sleep(3)

    summary = rig.play(story, record=tmp_path / "r.xdf")
    assert recorded_eeg(summary.recording).shape[1] + summary.samples_unwritten == summary.samples
    assert f"lacks {summary.samples_unwritten} samples" in summary.failures[0]
    assert "No space left" in summary.failures[0]


def test_a_recording_holds_no_secret(tmp_path):
    hook = 'robot.actions={lamp={webhook="https://127.0.0.1:9/SECRET?key=SECRET"}}'
    rig = Rig("selector", hook, robot="board:sim")

    async def story():
        rig.live.context.secrets.add("SECRET")
        rig.live.context.bus.publish(Notice("info", "page", "it is at /SECRET/"))
        await rig.clock.sleep(1)

    rig.play(story, record=tmp_path / "r.xdf")
    stored = (tmp_path / "r.xdf").read_bytes()
    assert b"SECRET" not in stored and b"127.0.0.1:9" in stored
    assert not replay(tmp_path / "r.xdf").differences


class FullDisk:
    """Takes a part of each write, then refuses."""

    def __init__(self, file):
        self.file = file

    def write(self, data):
        self.file.write(data[:7])
        raise OSError(errno.ENOSPC, "No space left on device")

    def __getattr__(self, name):
        return getattr(self.file, name)


@pytest.mark.parametrize("memory", [10**7, 40_000])
def test_a_full_disk_raises_an_alarm_and_never_holds_the_gate(memory, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_UNWRITTEN_BYTES", memory)
    rig = Rig("ssvep", *FORWARD)
    gaps = rig.collect(Gap)

    async def story():
        await rig.moving()
        writer = rig.live.workers()["recorder"].actor.writer
        writer.file = FullDisk(writer.file)
        await rig.clock.sleep(10)
        status = rig.live.monitor.status()
        assert status["moving"] and "No space left" in status["alarms"][0]
        writer.file = writer.file.file
        await rig.clock.sleep(1)
        assert not rig.live.monitor.status()["alarms"]

    summary = rig.play(story, record=tmp_path / "r.xdf")
    lost = sum(gap.samples for gap in gaps)
    assert (lost > 0) == (memory < 10**7)
    assert recorded_eeg(summary.recording).shape[1] + lost == summary.samples


def test_a_slow_disk_raises_an_alarm_and_loses_nothing(tmp_path):
    rig = Rig("ssvep", *FORWARD)
    alarms = rig.collect(Alarm)

    async def story():
        await rig.moving()
        delay(rig.live.workers()["recorder"].actor.writer, "write", 2)
        await rig.clock.sleep(6)
        assert rig.live.monitor.gate.moving

    summary = rig.play(story, record=tmp_path / "r.xdf")
    assert "slow" in alarms[0].text
    assert recorded_eeg(summary.recording).shape[1] == summary.samples


@pytest.mark.parametrize("name", ACTORS)
def test_a_crashed_actor_is_freed_without_the_garbage_collector(name, tmp_path):
    rig = Rig()

    async def crash_in(actor):
        await crash()

    async def story():
        await rig.armed()
        actor = weakref.ref(rig.live.workers()[name].actor)
        actor().spawn(crash_in(actor()))
        await rig.clock.sleep(4)
        assert actor() is None

    gc.disable()
    try:
        rig.play(story, record=tmp_path / "r.xdf")
    finally:
        gc.enable()


def test_a_slow_subscriber_delays_no_halt_and_its_mailbox_is_bounded():
    rig = Rig("ssvep", *FORWARD)
    bus = rig.live.context_for("slow").bus

    async def story():
        await rig.moving()
        for kind in (Chunk, GateStep, GateStatus, Verdict):
            bus.subscribe(kind, lambda _: rig.clock.stall(0.03))
        await rig.clock.sleep(2)
        assert rig.live.monitor.gate.moving and len(bus.mailbox) > 20
        asked, heard = rig.clock.now(), len(rig.heard)
        await rig.order("stop")
        assert next(h.at for h in rig.heard[heard:] if h.kind == "halt") - asked < 0.02
        for _ in range(2 * bus.mailbox.capacity):
            bus.publish(rig.live.monitor.gate)
        assert len(bus.mailbox) == bus.mailbox.capacity and bus.mailbox.dropped
        bus.mailbox.drain()

    rig.play(story)


def test_a_callback_that_blocks_delays_no_halt():
    rig = Rig("ssvep", *FORWARD)
    entered, halted, waits = threading.Event(), threading.Event(), []

    def callback(_):
        if rig.live.monitor.gate.moving and not entered.is_set():
            entered.set()
            loop.call_soon_threadsafe(rig.live.order, Operator("stop"))
            waits.append(halted.wait(20))  # the halt must come while this blocks

    async def story():
        nonlocal loop
        loop = asyncio.get_running_loop()
        await rig.until(lambda: rig.state == "STOPPED", within=60)

    loop = None
    rig.live.add_callback("callback", Decision, callback)
    order = rig.live.robot.order
    rig.live.robot.order = lambda o: (
        order(o),
        entered.is_set() and o == Halt("secure") and halted.set(),
    )
    rig.play(story)
    assert waits == [True]


def test_a_listener_that_fails_is_a_crash_of_its_subscriber():
    rig = Rig("ssvep", *FORWARD)
    context = rig.live.context_for("watcher")
    context.bus.subscribe(Cue, lambda _: 1 / 0)

    async def story():
        await rig.moving()
        context.cue("anything", 1)
        await rig.clock.sleep(1)
        assert rig.state == "DISARMED" and "the watcher actor crashed" in rig.reason

    assert rig.play(story).restarts["watcher"] == 1


def test_a_task_that_misses_its_own_deadline_is_restarted():
    rig = Rig()

    async def stuck(context):
        context.progress(within_s=2)
        await asyncio.Future()

    rig.live.add_task("stuck", stuck)
    assert rig.play(lambda: rig.clock.sleep(3)).restarts["stuck"] == 1


def test_only_its_owner_releases_a_hold():
    rig = Rig()
    owner, other = rig.live.context_for("owner"), rig.live.context_for("other")

    async def story():
        await rig.armed()
        owner.hold("page", "it is hidden")
        other.hold("page", None)
        other.bus.publish(Condition("owner/page", None))
        await rig.clock.sleep(0.5)
        assert (rig.state, rig.reason) == ("HOLD", "it is hidden")
        owner.hold("page", None)
        await rig.armed()

    rig.play(story)


def test_only_the_robots_own_task_cues_the_gate():
    rig = Rig()
    steps, shown = rig.collect(GateStep), rig.collect(Cue)
    own, other = rig.live.context_for(ROBOT_TASK), rig.live.context_for("calibration")

    async def story():
        own.cue("own", 1)
        other.cue("other", 1)
        other.bus.publish(Cue("published", 1))
        await rig.clock.sleep(0.1)

    rig.play(story)
    assert [step.event.label for step in steps if isinstance(step.event, Cue)] == ["own"]
    assert [cue.label for cue in shown] == ["own", "other", "published"]


def test_arrays_in_messages_are_read_only():
    rig = Rig()
    chunks = rig.collect(Chunk)
    rig.play(lambda: rig.clock.sleep(1))
    window = Window(0, 0.0, np.zeros((1, 4)))
    for array in (chunks[0].data, window.data, Features(window, np.zeros(2)).values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_a_layout_that_the_model_cannot_use_holds_until_it_changes_back(tmp_path):
    rig, path = Rig("motor"), tmp_path / "r.xdf"
    device, renamed = rig.live.device, {}
    plain_open = device.open

    async def open_renamed():
        stream = await plain_open()
        return replace(stream, channels=tuple(renamed.get(c, c) for c in stream.channels))

    async def reconnect():
        device.emulator.wire.unplug()
        await rig.clock.sleep(0.1)
        device.emulator.wire.plug()

    async def story():
        await rig.moving()
        renamed["C3"] = "Oz"
        await reconnect()
        await rig.until(lambda: "layout has changed: The model needs C3" in rig.reason)
        heard = len(rig.heard)
        await rig.clock.sleep(10)
        await rig.order("arm")
        assert rig.state == "DISARMED"
        assert {order.kind for order in rig.heard[heard:]} <= {"halt"}
        renamed.clear()
        await reconnect()
        await rig.until(lambda: rig.live.monitor.gate.ready)
        await rig.order("arm")
        await rig.moving()

    device.open = open_renamed
    assert not any(rig.play(story, record=path).restarts.values())
    assert replay(path).first_difference is None
