"""CDR, held against bytes that rclpy 9.1 serialised. Their padding holds whatever was in memory."""

import contextlib
import math
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neurohelm.robots.ros2 import wire
from neurohelm.robots.ros2.wire import RosSample

STAMPED = bytes.fromhex(
    "000100000c0000000065cd1d05000000626173650000ab0200000000000000000000d03f" + "00" * 38 + "e0bf"
)
BATTERY = bytes.fromhex(
    "0001000000000000000000000100000000f15818" + "00" * 24 + "0000003f00050001"
    "010000000000604000000000050000007265617200e0871c03000000413100"
)
SCAN = bytes.fromhex(
    "000100000000000000000000060000006c61736572000000000080bf000000000000003f"
    "00000000000000000000000000000041020000000000c03f0000807f00000000"
)
KINDS = [
    *(wire.TWIST, wire.TWIST_STAMPED, wire.ODOMETRY, wire.LASER_SCAN, wire.BATTERY_STATE),
    *(wire.TRANSFORMS, wire.BOOL, wire.STRING, wire.PEERS),
]
SIMPLE = {
    "bool": st.booleans(),
    "uint8": st.integers(0, 255),
    "int32": st.integers(-(2**31), 2**31 - 1),
    "uint32": st.integers(0, 2**32 - 1),
    "float32": st.floats(width=32).map(lambda x: x or 0.0),  # -0.0 is sent as 0.0
    "float64": st.floats().map(lambda x: x or 0.0),
    "string": st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=9),
}


def values_of(kind):
    def member(field):
        one = values_of(field.kind)
        if field.length is None:
            return one
        return one.map(lambda v: [v] * field.length) if field.length else st.lists(one, max_size=3)

    if kind in SIMPLE:
        return SIMPLE[kind]
    return st.fixed_dictionaries({field.name: member(field) for field in wire.fields_of(kind)})


MESSAGES = st.one_of(st.tuples(st.just(kind), values_of(kind)) for kind in KINDS)


def parsed(kind, cdr):
    return RosSample("/topic", kind, cdr).message()


def test_a_twist_is_rclpys_but_for_the_padding():
    message = {"header": wire.header(12.5, "base"), "twist": wire.twist(0.25, -0.5)}
    ours = RosSample.of("/cmd_vel", wire.TWIST_STAMPED, message).cdr
    assert ours == STAMPED[:21] + bytes(7) + STAMPED[28:]


def test_rclpys_messages_are_read():
    battery, scan = parsed(wire.BATTERY_STATE, BATTERY), parsed(wire.LASER_SCAN, SCAN)
    assert (battery["percentage"], battery["power_supply_health"]) == (0.5, 5)
    assert (battery["location"], battery["serial_number"]) == ("rear", "A1")
    assert (scan["angle_min"], scan["angle_increment"], scan["range_max"]) == (-1, 0.5, 8)
    assert scan["ranges"].tolist() == [1.5, math.inf]


def test_a_big_endian_sender_is_read():
    twist = parsed(wire.TWIST, bytes(4) + struct.pack(">6d", 1, 0, 0, 0, 0, -2))
    assert (twist["linear"]["x"], twist["angular"]["z"]) == (1, -2)


@settings(max_examples=60)
@given(MESSAGES)
def test_a_message_survives_the_link(drawn):
    kind, message = drawn
    sample = RosSample.unpack(RosSample.of("/topic", kind, message).pack())
    np.testing.assert_equal(sample.message(), message)


@pytest.mark.parametrize(
    ("kind", "cdr"),
    [(wire.TWIST_STAMPED, STAMPED), (wire.BATTERY_STATE, BATTERY), (wire.LASER_SCAN, SCAN)],
    ids=["twist", "battery", "scan"],
)
def test_a_message_cut_anywhere_is_refused(kind, cdr):
    for end in range(len(cdr)):
        with pytest.raises(ValueError):
            parsed(kind, cdr[:end])


@settings(max_examples=60)
@given(MESSAGES, st.integers(0), st.binary(min_size=1, max_size=8))
def test_damage_gives_a_whole_message_or_a_value_error(drawn, at, damage):
    kind, message = drawn
    cdr = bytearray(RosSample.of("/topic", kind, message).cdr)
    at %= len(cdr)
    cdr[at : at + len(damage)] = damage
    with contextlib.suppress(ValueError):
        assert parsed(kind, bytes(cdr)).keys() == message.keys()


@pytest.mark.parametrize(
    ("kind", "cdr"),
    [
        (wire.TRANSFORMS, b"\0\1\0\0\xff\xff\xff\xff"),
        (wire.STRING, b"\0\1\0\0\xff\xff\xff\xffa\0"),
        (wire.BOOL, b"\0\7\0\0\1"),
        (wire.BOOL, b"\0\1\0\0" + bytes(wire.MOST_BYTES)),
        ("std_msgs/Empty", b"\0\1\0\0\0"),
    ],
    ids=["endless sequence", "endless string", "XCDR2", "too long", "unknown type"],
)
def test_what_cannot_be_read_is_refused(kind, cdr):
    with pytest.raises(ValueError):
        parsed(kind, cdr)
