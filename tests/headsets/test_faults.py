"""Every driver in a whole session, through the faults that real links have, on its own wire."""

import asyncio
import socket
from itertools import groupby, pairwise

import numpy as np
import pytest
from confined_lsl import pylsl  # noqa: F401
from rig import Rig

from headsets import HEADSETS, Known, dropped, joined, make, needs_pty, served
from neurohelm.headsets.trouble import Trouble
from neurohelm.protocols.messages import Chunk, GateState

NUMBERED = [name for name in HEADSETS if name not in ("mindwave", "thinkgear")]
PATIENT = "safety.long_hold=600"
every_headset = pytest.mark.parametrize("name", HEADSETS)


class Watched(Rig):
    def __init__(self, device, *overrides):
        super().__init__("ssvep", PATIENT, *overrides, device=device)
        self.chunks = self.collect(Chunk)

    async def holds(self, within=0.25):
        await self.until(lambda: self.state is GateState.HOLD, within)

    async def stays_on_hold(self, seconds):
        """Gives the reasons shown meanwhile."""
        reasons, earlier = [], len(self.verdicts)
        for _ in range(round(seconds / 0.05)):
            await self.clock.sleep(0.05)
            reasons.append(self.reason)
        assert self.state is GateState.HOLD
        assert all(verdict.state is GateState.HOLD for verdict in self.verdicts[earlier:])
        return reasons

    def connections(self):
        return [list(chunks) for _, chunks in groupby(self.chunks, lambda chunk: chunk.connection)]


class Bench(Watched):
    def __init__(self, name, *overrides):
        super().__init__(f"sim:{name}", *overrides)
        self.emulator = self.live.device.emulator
        self.wire = self.emulator.wire
        self.signal = self.emulator.source = Known(self.emulator.rate, self.emulator.channels)


@every_headset
def test_the_link_stays_open_and_goes_silent(name):
    bench = Bench(name)

    async def story():
        await bench.armed()
        tasks = len(asyncio.all_tasks())
        bench.wire.tamper = lambda data: b""
        await bench.holds()
        assert "no link" in (await bench.stays_on_hold(15))[-1]
        bench.wire.tamper = None
        await bench.armed()
        assert len(asyncio.all_tasks()) == tasks  # each link that was given up has been closed

    summary = bench.play(story)
    assert summary.reconnects == 1 and not any(summary.restarts.values())


@every_headset
def test_the_same_block_is_served_again_and_again(name):
    bench, stuck = Bench(name), []

    def repeat(data):
        stuck.append(data)
        return stuck[0]

    async def story():
        await bench.armed()
        bench.wire.tamper = repeat
        await bench.holds()
        assert all("same block" in reason for reason in (await bench.stays_on_hold(3))[4:])
        assert bench.live.monitor.samples_lost == 0
        bench.wire.tamper = None
        await bench.armed()

    bench.play(story)


@every_headset
def test_samples_come_in_half_second_bursts(name):
    bench, held = Bench(name), []

    def bunch(data):
        held.append(data)
        if len(held) * bench.emulator.block < bench.emulator.rate / 2:
            return b""
        burst = b"".join(held)
        held.clear()
        return burst

    async def story():
        await bench.armed()
        bench.wire.tamper = bunch
        await bench.holds()
        for reason in (await bench.stays_on_hold(3))[30:]:
            assert "bursts" in reason and "safety.signal_timeout" in reason
        await bench.until(lambda: not held)
        bench.wire.tamper = None
        await bench.armed()

    summary = bench.play(story)
    assert (summary.samples_lost, summary.reconnects) == (0, 0)
    assert bench.signal.find(joined(bench.chunks)) == dropped(name)


@every_headset
def test_nothing_old_or_doubled_survives_a_reconnect(name):
    bench, measured = Bench(name), []

    async def story():
        for _ in range(2):
            await bench.armed()
            bench.wire.delay_s = 0.1  # so that samples are on their way when the link breaks
            await bench.clock.sleep(0.15)
            bench.wire.unplug()
            await bench.holds()
            await bench.stays_on_hold(1)
            measured.append(bench.signal.taken)
            bench.wire.delay_s = 0
            bench.wire.plug()
        await bench.armed()

    summary = bench.play(story)
    starts = [bench.signal.find(joined(chunks)) - dropped(name) for chunks in bench.connections()]
    assert starts == [0, *measured]
    assert summary.reconnects == 2
    for earlier, later in pairwise(bench.connections()):
        away_s = (later[0].end - earlier[-1].end) / bench.emulator.rate
        assert away_s == pytest.approx(later[0].arrived - earlier[-1].arrived, abs=0.01)


@every_headset
def test_samples_that_waited_through_a_pause_are_old(name):
    bench = Bench(name)

    async def story():
        await bench.armed()
        paused_at, earlier = bench.clock.now(), len(bench.chunks)
        bench.clock.advance(1.5)
        await bench.until(lambda: bench.state is not GateState.ARMED, within=0.02)
        await bench.clock.sleep(1)
        assert bench.chunks[earlier].arrived < paused_at + 0.1
        assert bench.clock.now() - bench.chunks[-1].arrived < 0.1

    assert bench.play(story).samples_lost == 0


@every_headset
def test_the_true_rate_is_half_the_declared_one(name):
    bench = Bench(name)
    bench.emulator.pace = 0.5

    async def story():
        await bench.clock.sleep(6)
        assert bench.state is GateState.DISARMED
        assert "true rate" in bench.reason and "device.rate" in bench.reason

    summary = bench.play(story)
    assert (summary.permits, summary.samples_lost) == (0, 0)


def test_setting_the_true_rate_mends_it():
    bench = Bench("rda", "device.rate=250")
    bench.emulator.pace = 0.5
    assert bench.play(bench.armed).samples_lost == 0


@pytest.mark.parametrize("name", NUMBERED)
@pytest.mark.parametrize("order", [(0, 4), (0, 1, 1, 2, 3, 4), (0, 3, 2, 1, 4)], ids=str)
def test_packet_numbers_jump_repeat_or_run_backwards(name, order):
    bench, held = Bench(name), []

    def shuffle(data):
        held.append(data)
        if len(held) < 5:
            return b""
        bench.wire.tamper = None
        return b"".join(held[at] for at in order)

    async def story():
        await bench.armed()
        bench.wire.tamper = shuffle
        await bench.holds(within=0.45)
        await bench.stays_on_hold(1)
        await bench.armed()
        assert bench.clock.now() - bench.chunks[-1].arrived < 0.05

    summary = bench.play(story)
    assert all(earlier.end <= later.start for earlier, later in pairwise(bench.chunks))
    assert not any(summary.restarts.values())
    if list(order) == sorted(order):  # a one-byte counter cannot tell a step back from a long loss
        assert summary.samples_lost == pytest.approx(
            (5 - len(set(order))) * bench.emulator.block, abs=1
        )


@every_headset
def test_the_stream_starts_in_mid_packet(name):
    bench = Bench(name)

    def behead(data):
        if not bench.signal.taken:
            return data
        bench.wire.tamper = None
        return data[3:]

    bench.wire.tamper = behead
    assert bench.play(bench.armed).samples_lost == 0
    assert bench.signal.find(joined(bench.chunks)) <= 201


@pytest.mark.parametrize(
    ("name", "pty"),
    [
        *((name, False) for name in ("rda", "thinkgear", "ganglion")),
        *(pytest.param(name, True, marks=needs_pty) for name in ("cyton", "mindwave")),
    ],
)
def test_the_port_comes_back_under_the_same_name(name, pty, tmp_path):
    alias, port = tmp_path / "ttyUSB0", 0 if pty else free_port()
    uri = f"{name}:{alias}" if pty else f"{name}://127.0.0.1:{port}"
    rig = Rig("ssvep", PATIENT, "device.channels=['Oz']", device=uri)
    rig.clock.speed = 10  # the system's own delays are not on virtual time

    async def story():
        for _ in range(2):
            emulator = make(f"sim:{name}", rig.clock).emulator
            async with served(emulator, pty=pty, alias=alias, port=port):
                await rig.armed()
            await rig.until(lambda: "no link" in rig.reason)
            await rig.clock.sleep(1)

    assert rig.play(story).reconnects >= 1


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.mark.parametrize("name", ["mindwave", "thinkgear"])
def test_poor_signal_holds_the_gate(name):
    bench = Bench(name)

    async def story():
        await bench.armed()
        bench.emulator.poor_signal = 200
        await bench.holds(within=1.1)
        assert all("no skin contact" in reason for reason in await bench.stays_on_hold(2))
        bench.emulator.poor_signal = 0
        await bench.armed()

    bench.play(story)


class Inlet:
    """Stands in for liblsl's inlet, which cannot run on virtual time. `fault` spoils its pulls."""

    def __init__(self, info, clock):
        self.info, self._clock = lambda timeout: info, clock
        self.signal, self.fault, self.last = Known(250, range(8)), None, None

    def open_stream(self, timeout=0):
        self._opened, self._first = self._clock.now(), self.signal.taken

    flush = open_stream

    def time_correction(self, timeout):
        return 0.0

    def pull_chunk(self, timeout, most):
        if timeout:  # the probe of its unit
            return self.signal.all[:, :most].T, None
        elapsed_s, sent = self._clock.now() - self._opened, self.signal.taken - self._first
        if self.fault == "bursts":
            elapsed_s -= elapsed_s % 0.5
        if elapsed_s * 250 < sent + 10:
            return [], []
        values, stamps = self.signal.take(10).T, self._opened + np.arange(sent, sent + 10) / 250
        if self.fault is None:
            self.last = values, stamps
        return {
            "silence": ([], []),
            "same block": self.last,
            "half rate": (values[::2], stamps[::2]),
            "stamps repeat": (values, self.last[1][[-1] * 10]),
            "stamps run backwards": (values, 2 * self.last[1][-1] - stamps),
            "stamps jump": (values, stamps + 1000 * sent),
        }.get(self.fault, (values, stamps))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("silence", "silent"),
        ("same block", "repeat"),
        ("bursts", "safety.signal_timeout"),
        ("half rate", "true rate"),
        ("stamps repeat", "timestamps"),
        ("stamps run backwards", "timestamps"),
        ("stamps jump", "timestamps"),
    ],
)
def test_an_lsl_stream_goes_wrong_and_recovers(pylsl, monkeypatch, fault, cause):  # noqa: F811
    bench = Watched("lsl:amp?markers=none")
    info = pylsl.StreamInfo("amp", "EEG", 8, 250, "float32", "amp")
    inlet = Inlet(info, bench.clock)
    monkeypatch.setattr(pylsl, "resolve_streams", lambda wait: [info])
    monkeypatch.setattr(pylsl, "StreamInlet", lambda *_, **__: inlet)
    monkeypatch.setattr(pylsl, "local_clock", bench.clock.now)

    async def story():
        await bench.armed()
        inlet.fault = fault
        await bench.holds(within=0.75)
        assert cause in (await bench.stays_on_hold(4))[-1]
        assert fault != "bursts" or bench.live.monitor.samples_lost == 0
        inlet.fault = None
        await bench.armed()

    assert not any(bench.play(story).restarts.values())


def test_a_slow_disconnect_is_waited_for_after_the_robot_has_halted():
    bench, closed = Watched("sim:ganglion"), []
    close = bench.live.device.close

    async def slowly():
        began = bench.clock.now()
        await bench.clock.sleep(3)
        await close()
        closed.append(began)

    bench.live.device.close = slowly
    bench.play(bench.moving)
    last_move = max(at for at, heard in enumerate(bench.heard) if heard.kind == "move")
    assert closed and bench.heard[last_move + 1].at <= closed[0]


def test_a_delay_that_stays_is_cleared_by_reconnecting():
    bench = Bench("cyton")

    async def story():
        await bench.armed()
        bench.emulator.trouble = Trouble(delay=0.5)
        await bench.holds()
        assert "late" in (await bench.stays_on_hold(14))[-1]
        await bench.armed()

    assert bench.play(story).reconnects == 1
