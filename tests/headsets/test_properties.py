"""However its stream is cut or corrupted, a parser never raises, stays small, and recovers."""

import asyncio
import contextlib
import pickle
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headsets import HEADSETS, make, opened
from neurohelm.decoding.montage import choose
from neurohelm.decoding.windows import BandWindower, Plan
from neurohelm.headsets.base import Block
from neurohelm.headsets.counts import CountRun
from neurohelm.headsets.cyton import wire as cyton
from neurohelm.headsets.ganglion import wire as ganglion
from neurohelm.headsets.mindwave import wire as thinkgear
from neurohelm.headsets.rda import wire as rda
from neurohelm.headsets.timeline import Timeline
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import InputError, LinkError

SAMPLES, TAIL = 160, 40


@dataclass
class Format:
    parser: type
    channels: int
    bits: int
    encode: object
    marks: tuple[bytes, ...]  # what looks like the start of something


def encode_rda(counts):
    start = rda.encode_start(rda.Start(500, ("C3", "C4")), 1.0)
    blocks = np.split(counts, counts.shape[1] // 10, axis=1)
    return start + b"".join(rda.encode_data(n, block, 1.0) for n, block in enumerate(blocks))


def encode_daisy(counts):
    return cyton.encode(cyton.split_daisy(counts), 200)


FORMATS = {
    "cyton": Format(cyton.CytonParser, 8, 24, lambda c: cyton.encode(c, 200), (b"\xa0", b"\xc0")),
    "daisy": Format(cyton.DaisyParser, 16, 24, encode_daisy, (b"\xa0", b"\xc0")),
    "thinkgear": Format(
        thinkgear.ThinkGearParser, 1, 12, thinkgear.encode_samples, (b"\xaa", b"\xaa\xaa\xa9")
    ),
    "connector": Format(
        thinkgear.ConnectorParser, 1, 12, thinkgear.samples_as_json, (b"\r", b"9" * 30, b"{")
    ),
    "rda": Format(rda.RdaParser, 2, 20, encode_rda, (rda.STOP[:16], rda.STOP[:20], b"\xff\xff")),
}
every_format = pytest.mark.parametrize("form", FORMATS.values(), ids=FORMATS)
seeds = st.integers(0, 2**32)


def signal(form, seed):
    limit = 2 ** (form.bits - 1)
    return np.random.default_rng(seed).integers(-limit, limit, (form.channels, SAMPLES), np.int32)


def parse(form, stream, cuts=()):
    """The samples, and the loss reported before each."""
    parser, parts, losses = form.parser(), [np.empty((form.channels, 0))], []
    for start, stop in pairwise([0, *sorted(cut % len(stream) for cut in cuts), len(stream)]):
        for event in parser.feed(stream[start:stop]):
            if isinstance(event, CountRun | rda.Data):
                parts.append(event.counts if isinstance(event, CountRun) else event.microvolts)
                losses += [event.lost] + [0] * (parts[-1].shape[1] - 1)
    return np.hstack(parts), losses


@every_format
@settings(max_examples=15)
@given(seed=seeds, cuts=st.lists(seeds, max_size=30))
def test_any_cutting_gives_the_samples_sent(form, seed, cuts):
    counts = signal(form, seed)
    samples, losses = parse(form, form.encode(counts), cuts)
    assert np.array_equal(samples, counts) and not any(losses)


@every_format
def test_a_stream_may_start_at_any_byte(form):
    counts = signal(form, 1)
    stream = form.encode(counts)
    kept = 58 if form.parser is rda.RdaParser else 0  # nothing can be read without the layout
    for offset in range(1, 120):
        samples, losses = parse(form, stream[:kept] + stream[kept + offset :])
        assert samples.shape[1] >= SAMPLES - 20 and not any(losses)
        assert np.array_equal(samples, counts[:, -samples.shape[1] :])


@every_format
@settings(max_examples=50)
@given(seed=seeds, cuts=st.lists(seeds, max_size=10), data=st.data())
def test_recovers_from_damage_however_it_is_cut(form, seed, cuts, data):
    counts = signal(form, seed)
    stream = bytearray(form.encode(counts))
    junk = st.one_of(st.binary(max_size=60), st.sampled_from(form.marks))
    places = st.integers(60, len(stream) // 3)
    for at, removed, added in data.draw(
        st.lists(st.tuples(places, st.integers(0, 40), junk), max_size=5)
    ):
        stream[at : at + removed] = added
    samples, losses = parse(form, bytes(stream), cuts)
    assert np.array_equal(samples[:, -TAIL:], counts[:, -TAIL:]) and not any(losses[-TAIL + 1 :])
    at_once, its_losses = parse(form, bytes(stream))
    assert np.array_equal(samples, at_once, equal_nan=True) and losses == its_losses


@every_format
def test_stays_small_on_endless_nonsense(form):
    parser, noise = form.parser(), np.random.default_rng(0).bytes(20_000)
    for piece in [noise, *(mark * (5000 // len(mark)) for mark in form.marks), bytes(20_000)] * 3:
        parser.feed(piece)
        assert len(pickle.dumps(parser)) < 10_000


def test_rda_holds_no_more_than_one_message():
    parser = rda.RdaParser()
    parser.feed(rda.STOP[:16] + rda.MAX_MESSAGE_BYTES.to_bytes(4, "little") + bytes(4))
    for _ in range(5):
        parser.feed(bytes(rda.MAX_MESSAGE_BYTES // 4))
    assert len(pickle.dumps(parser)) < 1000


@given(kind=st.sampled_from([1, 2, 4]), body=st.binary(max_size=80), small=st.integers(0, 3))
def test_rda_survives_any_body(kind, body, small):
    body = small.to_bytes(4, "little") * (1 if kind == 1 else 3) + body
    header = rda.STOP[:16] + (24 + len(body)).to_bytes(4, "little") + kind.to_bytes(4, "little")
    form, counts = FORMATS["rda"], signal(FORMATS["rda"], 0)
    good = form.encode(counts)
    assert np.array_equal(parse(form, good + header + body + good)[0][:, -SAMPLES:], counts)


@pytest.mark.parametrize(("firmware", "resolution"), [(2, 1), (3, 63)])
@settings(max_examples=25)
@given(
    seed=seeds,
    junk=st.lists(st.binary(min_size=20, max_size=20) | st.binary(max_size=30), max_size=20),
    at=st.integers(0, 80),
)
def test_ganglion_recovers_by_the_next_cycle(firmware, resolution, seed, junk, at):
    counts = np.random.default_rng(seed).integers(-100_000, 100_000, (4, 402), np.int32)
    packets = ganglion.GanglionEncoder(firmware).encode(counts)
    packets[at : at + 3] = junk
    parser = ganglion.GanglionParser(firmware)
    last = parser.feed(packets)[-1]
    assert last.fault is None
    assert abs(last.counts[:, -200:] - counts[:, -200:]).max() <= resolution
    assert len(pickle.dumps(parser)) < 10_000


@pytest.mark.parametrize("name", HEADSETS)
def test_a_driver_on_a_mangled_stream_gives_valid_blocks_or_a_plain_error(name):
    for seed in range(2):
        read_mangled(name, seed)


def read_mangled(name, seed, seconds=4):
    clock, random = VirtualClock(), np.random.default_rng(seed)
    device, timeline = make(f"sim:{name}", clock), Timeline(0.2, recorded=False)
    extremes = [
        b"\xff" * 8,
        b"\x7f\xff\xff\x7f",
        bytes(8),
        b"9" * 400,
        b"1e999",
        b"NaN",
        b"[" * 999,
    ]

    def mangle(data):
        at, junk = random.integers(len(data) + 1), extremes[random.integers(len(extremes))]
        junk = junk if random.random() < 0.5 else random.bytes(random.integers(5))
        removed = len(junk) if random.random() < 0.7 else random.integers(9)
        return data[:at] + junk + data[at + removed :] if random.random() < 0.3 else data

    async def main():
        device.emulator.wire.tamper, windower = mangle, None
        with contextlib.suppress(LinkError, InputError, TimeoutError):
            async with asyncio.timeout(seconds), opened(device) as item:
                while True:
                    if isinstance(item, Block):
                        assert item.lost >= 0 and item.data.shape[1] > 0
                        assert len(item.data) == len(timeline.stream.channels)
                        windower.push(timeline.place(clock.now(), 0, item, [])[1])
                    else:
                        timeline.connect(item)
                        source = choose(item, None, (), None)
                        windower = BandWindower(Plan(((5, 45),), 1.0, 0.2), source)
                    item = await device.read()

    clock.run(main())
