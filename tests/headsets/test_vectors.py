"""Bytes that our encoders did not make: real captures, and vectors from the makers' formats."""

import struct

import numpy as np
import pytest

from neurohelm.headsets.counts import REPEATED, CountRun
from neurohelm.headsets.cyton import wire as cyton
from neurohelm.headsets.ganglion import wire as ganglion
from neurohelm.headsets.mindwave import wire as thinkgear
from neurohelm.headsets.rda import wire as rda
from neurohelm.protocols.messages import Marker

GUID = "8E45584396C9864CAF4A98BBF6C91450"
RDA_START = bytes.fromhex(
    GUID + "3A000000 01000000 02000000 0000000000409F40"
    "9A9999999999B93F 9A9999999999B93F 433300 433400"
)
RDA_DATA = bytes.fromhex(
    GUID + "52000000 04000000 07000000 02000000 01000000 00002041 0000A0C1 0000F041 000020C2"
    "1E000000 01000000 01000000 FFFFFFFF 5374696D756C757300 5320203100"
)


def joined(runs):
    return np.hstack([run.counts for run in runs if isinstance(run, CountRun)])


def in_pieces(parser, data, size):
    return [e for at in range(0, len(data), size) for e in parser.feed(data[at : at + size])]


def numbered(first, count):
    """Cyton packets whose every channel holds the packet's position."""
    return cyton.encode(np.tile(np.arange(first, first + count, dtype=np.int32), (8, 1)), first)


@pytest.mark.parametrize("size", [1, 7, 33, 1 << 20])
@pytest.mark.parametrize(
    ("name", "packets", "first", "total"),
    [("a", 639, 5_207_330, 3_252_493_261), ("b", 603, 168_386, 17_319_030)],
)
def test_real_cyton_captures(data, size, name, packets, first, total):
    runs = in_pieces(cyton.CytonParser(), (data / f"captures/cyton-{name}.bin").read_bytes(), size)
    counts = joined(runs)
    assert counts.shape == (8, packets)
    assert (counts[0, 0], counts[0].sum(dtype=np.int64)) == (first, total)
    assert not any(run.lost or run.fault for run in runs)


@pytest.mark.parametrize("size", [5, 1 << 20])
def test_real_thinkgear_capture(data, size):
    capture = (data / "captures/thinkgear-64s.bin").read_bytes()
    events = in_pieces(thinkgear.ThinkGearParser(), capture, size)
    raw = joined(events)[0]
    summaries = [event for event in events if isinstance(event, thinkgear.ContactReport)]
    assert (len(raw), len(summaries)) == (32_721, 64)
    assert (raw[:5].tolist(), raw[-3:].tolist()) == ([24, 41, 36, 16, 1], [-25, 9, 96])
    assert (raw.min(), raw.max(), raw.sum()) == (-2048, 1595, 1_210_271)
    assert not any(event.lost for event in events if isinstance(event, CountRun))
    powers = (7895, 10514, 2299, 27394, 9483, 13345, 7443, 6732)
    assert summaries[0] == thinkgear.ContactReport(0, 87, 77, powers)
    poor = {at: each.poor_signal for at, each in enumerate(summaries) if each.poor_signal}
    assert poor == {16: 26, 17: 51, 57: 26}


@pytest.mark.parametrize("footer", ["C0", "C1", "C6", "CF"])
def test_cyton_signs_and_footers(footer):
    body = "4F7522 88764C 4F848D 4F86B6 800000 7FFFFF FFFFFF 000000 010203040506" + footer
    counts = joined(cyton.CytonParser().feed(bytes.fromhex(f"A000{body} A001{body}")))
    expected = [5207330, -7834036, 5211277, 5211830, -8388608, 8388607, -1, 0]
    assert counts.T.tolist() == [expected] * 2


def test_scales():
    assert cyton.SCALE.uv_per_count == pytest.approx(0.02235174)
    assert ganglion.SCALE.uv_per_count == pytest.approx(0.00186995, rel=1e-5)
    assert thinkgear.SCALE.uv_per_count == pytest.approx(0.2197, rel=1e-3)
    railed = thinkgear.SCALE.counts(np.array([1e9, -np.inf, np.nan]))
    assert railed.tolist() == [2047, -2048, -2048]


def test_cyton_counts_loss_across_the_wrap_and_around_a_lone_packet():
    runs = cyton.CytonParser().feed(numbered(250, 3) + numbered(258, 1) + numbered(260, 2))
    assert [(run.lost, run.counts[0].tolist()) for run in runs] == [
        (0, [250, 251, 252]),
        (5, [258]),
        (1, [260, 261]),
    ]


def test_a_corrupted_cyton_counter_costs_one_sample():
    stream = bytearray(numbered(0, 10))
    stream[5 * 33 + 1] = 77
    runs = cyton.CytonParser().feed(bytes(stream))
    assert [(run.lost, run.counts.shape[1]) for run in runs] == [(0, 5), (1, 4)]


def test_a_repeated_cyton_block_is_no_loss():
    runs = cyton.CytonParser().feed(numbered(0, 10) + numbered(5, 5))
    assert [(run.lost, run.fault) for run in runs] == [(0, None), (0, REPEATED)]


@pytest.mark.parametrize("missing", [(), (6,), (7,), (6, 7), (7, 8), (5, 6, 7, 8)])
def test_daisy_joins_only_whole_pairs_and_drops_the_first(missing):
    stream = b"".join(numbered(at, 1) for at in range(14) if at not in missing)
    runs = in_pieces(cyton.DaisyParser(), stream, 33)
    whole = [at for at in range(2, 14, 2) if not {at, at + 1} & set(missing)]
    assert joined(runs).T.tolist() == [[at + 1] * 8 + [at] * 8 for at in whole]
    assert sum(run.lost for run in runs) == 6 - len(whole)


def test_thinkgear_skips_the_rows_that_it_cannot_use():
    def packet(text):
        payload = bytes.fromhex(text)
        return b"\xaa\xaa" + bytes([len(payload), *payload, ~sum(payload) & 0xFF])

    stream = bytes.fromhex("AAAA02BA0441 AAAA02BC043F AA AAAA048002FFE797")
    stream += packet("55 02 C8 01 7F 80 02 0018") + packet("80 02 00")
    events = thinkgear.ThinkGearParser().feed(stream)
    assert all(isinstance(event, CountRun) for event in events)
    assert joined(events).tolist() == [[-25, 24]]


def test_thinkgear_finds_whole_packets_missing_by_the_next_summary():
    summary = thinkgear.encode_summary(thinkgear.ContactReport(0))
    second = thinkgear.encode_samples(np.arange(500, dtype=np.int32))
    events = thinkgear.ThinkGearParser().feed((summary + second) * 2)
    assert [event.lost for event in events if isinstance(event, CountRun)] == [0, 12]


def test_connector_takes_any_object():
    lines = [
        b'\xaa\xaa\x04\x80\x02\x00\x18e{"status":"scanning"}',
        b'{"status":"scanning","poorSignalLevel":200}',
        b'{"rawEeg":-12}',
        b'\n{"blinkStrength":55}',
        b'{"rawEeg":NaN,"poorSignalLevel":"x"}',
        b'{"poorSignalLevel":0,"eSense":{"attention":40},"eegPower":7}',
        b"[]",
        b"[" * 3000,
        b'{"rawEeg":3}',
    ]
    off, first, on, second = thinkgear.ConnectorParser().feed(b"\r".join(lines) + b"\r")
    assert (off, on) == (thinkgear.ContactReport(200), thinkgear.ContactReport(0, attention=40))
    assert (joined([first, second]).tolist(), second.lost) == ([[-12, 3]], 1)


def test_ganglion_firmware_2():
    whole = bytes.fromhex("00 0003E8 FFFC18 000000 011170") + bytes(7)
    steps = bytes.fromhex("65 00005FFFFC00057FFF7000C9FFE74000001000")
    text, impedance = b"\xcfhello".ljust(20), b"\xc9123Z"
    runs = ganglion.GanglionParser(2).feed([steps, whole, text, impedance, steps])
    assert joined(runs).T.tolist() == [
        [1000, -1000, 0, 70000],
        [998, -998, -10, 70010],
        [898, -898, -10, 65914],
    ]


def test_ganglion_firmware_3():
    packet = bytes.fromhex("64 00005FFFFC00647FF390000000013FFFE88000")
    counts = joined(ganglion.GanglionParser(3).feed([packet]))
    assert counts.T.tolist() == [[64, -64, 6400, -6400], [0, 128, -128, 1048576]]


def test_ganglion_with_its_accelerometer_on_has_18_bit_fields():
    fields = [2, -1, 200, -199, 0, 4, -3, 131070]
    bits = "".join(f"{field % 2**18:018b}" for field in fields)
    packet = b"\x01" + int(bits, 2).to_bytes(18) + b"\x7f"
    values = np.array([[2, -2, 200, -200], [0, 4, -4, 131070]])
    assert (values * 64 == joined(ganglion.GanglionParser(3).feed([packet])).T).all()
    runs = ganglion.GanglionParser(2).feed([bytes(20), packet])
    assert (joined(runs).T[1:] == -values.cumsum(axis=0)).all()


def test_ganglion_firmware_2_is_in_doubt_from_a_loss_to_the_next_whole_sample():
    counts = np.tile(np.arange(0, 4020, 10, dtype=np.int32), (4, 1))
    packets = ganglion.GanglionEncoder(2).encode(counts)
    del packets[11]
    before, doubted, after = ganglion.GanglionParser(2).feed(packets)
    assert (doubted.lost, doubted.fault) == (2, ganglion.OFFSET)
    assert (before.fault, after.fault, after.lost) == (None, None, 0)
    assert (before.counts == counts[:, :21]).all() and (after.counts == counts[:, 201:]).all()


@pytest.mark.parametrize(
    ("version", "firmware"), [(b"2.0.1", 2), (b"v3.0.2\0", 3), (b"30.1", None), (b"", None)]
)
def test_ganglion_versions(version, firmware):
    assert ganglion.firmware_of(version) == firmware


def rda_message(kind, body=b""):
    return bytes.fromhex(GUID) + struct.pack("<II", 24 + len(body), kind) + body


def test_rda_session():
    unknown = rda_message(0) + rda_message(9, bytes(40)) + rda_message(10000)
    stream = RDA_DATA + unknown + RDA_START + RDA_DATA + rda_message(3)
    start, block, stop = rda.RdaParser().feed(stream)
    assert (start, stop) == (rda.Start(500.0, ("C3", "C4")), rda.Stop())
    assert pytest.approx(np.array([[1, -2], [3, -4]])) == block.microvolts.T
    assert (block.markers, block.lost) == ((Marker(1, "S  1"),), 0)


def test_rda_encoder_writes_the_vectors():
    assert rda.encode_start(rda.Start(500.0, ("C3", "C4")), 0.1) == RDA_START
    assert rda.encode_data(7, np.array([[1.0, 3], [-2, -4]]), 0.1, [Marker(1, "S  1")]) == RDA_DATA


def test_rda_int16_and_block_numbers():
    def block(number):
        return rda_message(2, struct.pack("<IIIhh", number, 1, 0, 10, -20))

    numbers = [2**32 - 1, 0, 4, 4, 2, 3, 10**9]
    _, *blocks = rda.RdaParser().feed(RDA_START + b"".join(map(block, numbers)))
    assert blocks[0].microvolts[:, 0] == pytest.approx([1, -2])
    assert [each.lost for each in blocks] == [0, 0, 3, 0, 0, 0, 0]
    disorder = rda.OUT_OF_ORDER
    assert [each.fault for each in blocks] == [None, None, None, REPEATED, disorder, None, disorder]


@pytest.mark.parametrize("counts", [(2**32 - 1, 0), (0, 2**32 - 1)])
def test_rda_refuses_counts_that_the_message_cannot_hold(counts):
    absurd = rda_message(4, struct.pack("<III", 6, *counts) + bytes(64))
    _, block = rda.RdaParser().feed(RDA_START + absurd + RDA_DATA)
    assert block.microvolts.shape == (2, 2)


def test_ganglion_firmware_3_0_2_loses_only_its_misnumbered_first_cycle():
    counts = np.tile(np.arange(0, 64 * 600, 64, dtype=np.int32), (4, 1))
    packets = ganglion.GanglionEncoder(3, starts_early=True).encode(counts)
    assert [packets[at][0] for at in (0, 99, 100)] == [99, 198, 100]
    (run,) = ganglion.GanglionParser(3).feed(packets)
    assert (run.lost, run.fault) == (0, None) and (run.counts == counts[:, 200:]).all()


@pytest.mark.parametrize(
    ("packet", "found"),
    [(b"\xc9123Z\n", (0, 61.5)), (b"\xcd-4Z", (4, 0)), (b"\xce12Z", None), (b"\xc912", None)],
)
def test_ganglion_impedance(packet, found):
    assert ganglion.read_impedance(packet) == found


def test_cyton_impedance():
    assert (cyton.lead_off(0, True), cyton.lead_off(8, False)) == (b"z101Z", b"zQ00Z")
    index = np.arange(128.0)
    driven = 9000 + 73.2 * np.sin(np.pi * index / 4 + 1)  # 6 nA through 10 and 2.2 kilohms
    assert cyton.kilohms(driven, index, 250) == pytest.approx(10)


def test_rdas_first_block_number_counts_for_nothing():
    blocks = b"".join(rda.encode_data(n, np.ones((2, 5)), 0.1) for n in (9000, 3, 4, 6))
    _, *found = rda.RdaParser().feed(RDA_START + blocks)
    assert [(block.lost, block.fault) for block in found] == [(0, None)] * 3 + [(5, None)]
