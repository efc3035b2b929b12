import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neurohelm.robots.line.kinematics import Track
from neurohelm.robots.line.wire import HALT, MAX_LINE_BYTES, LineOrder, LineParser
from neurohelm.robots.mobile.kinematics import MOBILE_BODY

UNREADABLE = {"unreadable": True}


def test_orders_are_spelt_as_documented():
    forward = b'{"command": "forward", "speed": 0.2, "lease_ms": 300}\n'
    assert LineOrder("forward", 0.2, 0.29999).encode() == forward
    assert HALT.encode() == b'{"command": "halt"}\n'
    assert LineOrder.decode(*LineParser().feed(forward)) == LineOrder("forward", 0.2, 0.3)


@pytest.mark.parametrize(
    "line",
    [
        b'{"command": "forward"}',
        b'{"command": "forward", "speed": NaN, "lease_ms": 300}',
        b'{"command": "forward", "speed": 1, "lease_ms": Infinity}',
        b'{"command": "forward", "speed": true, "lease_ms": 300}',
        b"forward",
    ],
)
def test_a_malformed_order_is_a_halt(line):
    assert LineOrder.decode(*LineParser().feed(line + b"\n")) == HALT


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        (b'\xef\xbb\xbf{"x": 1}\r', {"x": 1.0}),
        (b'{"x": 1' + b"0" * 400 + b"}", {"x": math.inf}),
        (b'{"x": [1], "fault": null}', {"x": "[1.0]"}),
        (b'{"fault": "\\u001b[2J\\ud800"}', {"fault": "?[2J?"}),
        (b"[" * 4000, UNREADABLE),
        (b"\xff\xfe", UNREADABLE),
        (b"7", UNREADABLE),
    ],
    ids=range(7),
)
def test_odd_lines(line, fields):
    assert LineParser().feed(line + b"\n") == [fields]


LINES = st.sampled_from([b'{"x": 1}', b"", b"x" * (MAX_LINE_BYTES + 1), b"y" * 9000])


@given(st.lists(LINES | st.binary(max_size=20), max_size=6), st.integers(1, 5000))
def test_any_cut_gives_the_same_objects_and_damage_costs_one_line(lines, size):
    stream = b"\n".join([*lines, b'{"last": true}\n'])
    parser = LineParser()
    cut = [f for at in range(0, len(stream), size) for f in parser.feed(stream[at : at + size])]
    assert cut == LineParser().feed(stream)
    assert cut[-1] == {"last": True}


@pytest.mark.parametrize(
    ("command", "x", "y", "heading"),
    [
        ("forward-left", 0.5, 0.5, 90),
        ("forward-right", 0.5, -0.5, 270),
        ("backward-left", -0.5, 0.5, 270),
        ("backward", -math.pi / 4, 0, 0),
        ("right", 0, 0, 315),
    ],
)
def test_where_a_lease_takes_the_rover(command, x, y, heading):
    track = Track(MOBILE_BODY)
    track.start(0, MOBILE_BODY.velocity(command, math.pi / 4), until=1)
    assert track.pose(5) == pytest.approx({"x": x, "y": y, "heading": math.radians(heading)})
