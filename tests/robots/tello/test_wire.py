import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neurohelm.robots.tello.wire import TelloState, decode

SDK_1_3 = (
    b"pitch:-2;roll:0;yaw:-121;vgx:-3;vgy:4;vgz:0;templ:62;temph:65;tof:95;h:80;bat:42;"
    b"baro:404.45;time:17;agx:-37.00;agy:48.00;agz:-1008.00;\r\n"
)


@pytest.mark.parametrize("mission_pad", [b"", b"mid:-1;x:0;y:0;z:0;mpry:0,0,0;"])
def test_the_state_of_both_versions_is_read_in_si_units(mission_pad):
    assert decode(mission_pad + SDK_1_3) == TelloState(42, 0.8, 0.95, -121, 0.5, 17)


def test_what_is_missing_damaged_or_out_of_sight_is_nan():
    assert math.isnan(decode(SDK_1_3.replace(b"tof:95", b"tof:6553")).clearance_m)
    assert math.isnan(decode(SDK_1_3.replace(b"h:80", b"h:8_0")).height_m)
    assert math.isnan(decode(SDK_1_3[:60]).battery)


def test_replies():
    replies = [b"OK", b"87\r\n", b"error Motor stop", b"\xcc\x58\x00\x7c", b"\x1b[2J", b""]
    assert list(map(decode, replies)) == ["ok", "87", "error motor stop", None, None, None]


@settings(derandomize=True, deadline=None)
@given(st.integers(0, len(SDK_1_3)), st.binary(max_size=8), st.booleans())
def test_damage_raises_nothing_and_no_control_code_gets_through(at, noise, cut):
    heard = decode(SDK_1_3[:at] + noise + (b"" if cut else SDK_1_3[at:]))
    assert heard is None or isinstance(heard, TelloState) or heard.isprintable()
