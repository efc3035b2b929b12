import pytest
from hypothesis import given
from hypothesis import strategies as st

from neurohelm.robots.mambo.wire import (
    BLE,
    LAYOUTS,
    WIFI,
    Endpoint,
    MamboFrame,
    Message,
    decode,
    encode,
    greeted_port,
    welcome,
)

HOVERING = Message("FlyingStateChanged", ("hovering",))


@pytest.mark.parametrize(
    ("framing", "head", "message", "wire"),
    [
        (WIFI, (4, 11, 2), Message("TakeOff"), "04 0B 02 0B000000 02 00 0100"),
        (
            WIFI,
            (2, 10, 1),
            Message("PCMD", (1, 10, -20, 30, -40, 0)),
            "02 0A 01 14000000 02 00 0200 01 0A EC 1E D8 00000000",
        ),
        (WIFI, (4, 11, 3), Message("Cap", (-90,)), "04 0B 03 0D000000 02 04 0100 A6FF"),
        (WIFI, (4, 11, 4), Message("MaxTilt", (10,)), "04 0B 04 0F000000 02 08 0100 00002041"),
        (WIFI, (4, 11, 6), Message("Emergency"), "04 0B 06 0B000000 02 00 0400"),
        (WIFI, (4, 126, 7), HOVERING, "04 7E 07 0F000000 02 03 0100 02000000"),
        (BLE, (4, 14, 7), HOVERING, "0E 04 07 02 03 0100 02000000"),
        (BLE, (4, 11, 2), Message("ClawControl", (0, "close")), "0B 04 02 02 10 0100 00 01000000"),
    ],
)
def test_known_frames(framing, head, message, wire):
    assert framing.pack(MamboFrame(*head, encode(message))) == bytes.fromhex(wire)
    (frame,) = framing.unpack(bytes.fromhex(wire))
    assert decode(frame.payload) == message


def test_a_datagram_is_read_up_to_its_first_bad_size():
    good = WIFI.pack(MamboFrame(2, 127, 1, b"abc"))
    for bad in ("02 7F 02 00000000", "02 7F 02 06000000 00", "02 7F 02 FFFFFFFF 00", "02"):
        assert len(WIFI.unpack(good + good + bytes.fromhex(bad))) == 2


def test_odd_events_are_never_misread():
    assert decode(bytes([2, 99, 0, 0])) is None
    assert decode(encode(HOVERING)[:-1]).damaged
    for number in (-1, 8, 256):
        assert decode(encode(Message("FlyingStateChanged", (number,)))).args == (number,)


@given(st.sampled_from([WIFI, BLE]), st.lists(st.binary(max_size=24)), st.sampled_from([*LAYOUTS]))
def test_no_bytes_raise(framing, pieces, name):
    endpoint = Endpoint(framing, lambda _: None)
    for piece in pieces:
        assert all(payload in piece for payload in endpoint.receive(piece))
        assert decode(bytes(LAYOUTS[name].ids) + b"\0" + piece).name == name


def test_duplicates_and_stragglers_are_acknowledged_but_not_acted_on():
    sent = []
    endpoint = Endpoint(WIFI, sent.append)
    numbers = [254, 254, 255, 0, 255, 2, 1, 100]
    new = [n for n in numbers if endpoint.receive(WIFI.pack(MamboFrame(4, 126, n, b"x")))]
    assert new == [254, 255, 0, 2, 100]
    assert [(frame.buffer, *frame.payload) for frame in sent] == [(254, n) for n in numbers]


def test_a_retry_keeps_its_number_and_only_its_own_acknowledgement_ends_it():
    sent = []
    endpoint = Endpoint(WIFI, sent.append)
    endpoint.send(0.0, 11, b"old", 0.15)
    endpoint.send(0.1, 11, b"new", 0.15)
    endpoint.receive(WIFI.pack(MamboFrame(1, 139, 1, b"\1")))
    endpoint.retry(0.2)
    endpoint.retry(0.25)
    assert sent[2:] == [sent[1]]
    assert endpoint.waited_s(0.5, 11) == 0.5
    endpoint.receive(WIFI.pack(MamboFrame(1, 139, 2, b"\2")))
    assert endpoint.is_free(11)


def test_a_welcome_may_come_in_pieces():
    whole = welcome(54321)
    assert {greeted_port(whole[:cut], "c2d_port") for cut in range(len(whole) - 1)} == {None}
    assert greeted_port(whole, "c2d_port") == 54321


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b'{"status": 1, "c2d_port": 5}\0', "refused"),
        (b'{"status": 0, "c2d_port": 70000}\0', "port"),
        (b'{"status": 0, "c2d_port": NaN}\0', "port"),
        (b"HTTP/1.1 400\0", "not a Mambo"),
        (b"[" * 4000 + b"\0", "not a Mambo"),
        (b" " * 5000, "too long"),
    ],
    ids=range(6),
)
def test_a_bad_welcome_names_its_cause(reply, cause):
    with pytest.raises(ValueError, match=cause):
        greeted_port(reply, "c2d_port")
