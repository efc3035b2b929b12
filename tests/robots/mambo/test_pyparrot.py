"""pyparrot as an independent judge of our frames, and as a driver. No test opens a socket."""

import asyncio
import queue
from types import SimpleNamespace

import pytest
from mambo_rig import Rig

from neurohelm.protocols.messages import Halt
from neurohelm.robots.mambo import wire
from neurohelm.robots.mambo.emulator import MamboEmulator
from neurohelm.robots.mambo.wire import BLE, LAYOUTS, WIFI, Endpoint, MamboFrame, Message, encode
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.errors import LinkError

minidrone = pytest.importorskip("pyparrot.Minidrone")

ADDRESS = "pyparrot:D0:3A:00:00:00:01"


@pytest.fixture
def theirs():
    mambo = minidrone.Mambo("", use_wifi=True)
    mambo.sent = []
    mambo.drone_connection.safe_send = mambo.sent.append
    mambo.drone_connection.smart_sleep = lambda _: None
    return mambo


def test_its_encoder_writes_our_frames(theirs):
    ours = []
    endpoint = Endpoint(WIFI, ours.append)
    theirs.use_wifi = False  # or it would not send the claw's commands
    for call, args, message in [
        (theirs.takeoff, (), Message("TakeOff")),
        (theirs.turn_degrees, (180,), Message("Cap", (180,))),
        (theirs.set_max_tilt, (7.5,), Message("MaxTilt", (7.5,))),
        (theirs.set_max_vertical_speed, (0.5,), Message("MaxVerticalSpeed", (0.5,))),
        (theirs.close_claw, (), Message("ClawControl", (0, "close"))),
        (theirs.open_claw, (), Message("ClawControl", (0, "open"))),
        (theirs.ask_for_state_update, (), Message("AllStates")),
        (theirs.land, (), Message("Landing")),
        (theirs.emergency, (), Message("Emergency")),
    ]:
        call(*args)
        endpoint.send(0, wire.COMMANDS, encode(message), 1)
    theirs.fly_direct(10, -20, 30, -40)
    endpoint.post(wire.PILOTING, encode(Message("PCMD", (1, 10, -20, 30, -40, 0))))
    assert [WIFI.pack(frame) for frame in ours] == theirs.sent


@pytest.mark.parametrize("name", LAYOUTS)
def test_its_tables_agree_with_ours(theirs, name):
    layout, parser = LAYOUTS[name], theirs.sensor_parser
    names, types = parser._parse_sensor_tuple(layout.ids)
    codes = {"u8": "B", "i8": "b", "u16": "H", "i16": "h", "u32": "I", "float": "f"}
    codes |= {"enum": "i", "string": "z", None: ""}
    assert names[0].partition("_")[0] == name
    assert "".join(codes[kind] for kind in types) == layout.fields
    if layout.enum:
        listed = parser.sensor_tuple_cache[names[types.index("enum")], "enum"]
        assert [word.lower() for word in listed] == list(layout.enum[: len(listed)])


def test_its_decoder_follows_the_emulator(theirs):
    rig = Rig()
    seen = set()

    def overhear(piece):
        if not piece.startswith(b"{"):
            theirs.drone_connection.handle_data(piece)
            seen.add(theirs.sensors.flying_state)
        return piece

    async def main():
        rig.emulator.wire.tamper = overhear
        async with rig:
            await rig.do("takeoff")
            await rig.do("claw")
            await rig.hold("up", 1)
            await rig.clock.sleep(10)
            assert theirs.sensors.altitude == pytest.approx(rig["z"])
            assert theirs.sensors.battery == pytest.approx(rig["battery"], abs=1.1)
            assert theirs.sensors.claw_state == "CLOSED"
            assert theirs.sensors.sensors_dict["MaxTiltChanged_current"] == 5
            await rig.do("land")

    rig.clock.run(main())
    assert seen == {"landed", "takingoff", "hovering", "flying", "landing"}


def test_it_answers_events_and_pings_as_we_do(theirs):
    ours = []
    datagram = WIFI.pack(MamboFrame(4, 126, 7, encode(Message("AllStatesChanged"))))
    datagram += WIFI.pack(MamboFrame(2, 0, 1, b"ping"))
    theirs.drone_connection.handle_data(datagram)
    Endpoint(WIFI, lambda frame: ours.append(WIFI.pack(frame))).receive(datagram)
    assert len(ours) == 2
    # Its acknowledgements count from 0, Parrot's and ours from 1.
    assert [piece[:2] + piece[3:] for piece in ours] == [p[:2] + p[3:] for p in theirs.sent]


class Peripheral:
    """In place of bluepy's, under pyparrot's own BLEConnection, and wired to an emulator."""

    def __init__(self, link, services):
        self.loop, self.link, self.services = asyncio.get_running_loop(), link, services
        self.notifications, self.broken = queue.SimpleQueue(), False

    def connect(self, *_):
        pass

    disconnect = writeCharacteristic = connect

    def getServices(self):
        def characteristic(uuid):
            low = int(uuid[6:8], 16)
            return SimpleNamespace(
                uuid=uuid,
                handle=low,
                getHandle=lambda: low,
                write=lambda data: self.write(low, data),
            )

        return [
            SimpleNamespace(
                uuid=wire.ble_uuid(short),
                getCharacteristics=lambda uuids=uuids: [characteristic(uuid) for uuid in uuids],
            )
            for short, uuids in self.services.items()
        ]

    def write(self, buffer, data):
        if self.broken:
            raise OSError("out of range")
        self.loop.call_soon_threadsafe(self.link.write, bytes([buffer]) + data)

    def setDelegate(self, delegate):
        self.delegate = delegate

    def waitForNotifications(self, seconds):
        try:
            piece = self.notifications.get(timeout=seconds)
        except queue.Empty:
            return
        self.delegate.handleNotification(piece[0], piece[1:])


@pytest.fixture
def bluetooth(monkeypatch):
    pytest.importorskip("bluepy")
    from pyparrot.networking import bleConnection

    return lambda peripheral: monkeypatch.setattr(bleConnection, "Peripheral", lambda: peripheral)


def test_a_flight_over_its_bluetooth_connection(bluetooth, capsys):
    clock = Clock()
    emulator = MamboEmulator(clock, BLE)
    services = {
        0xFA00: wire.BLE_WRITES.values(),
        0xFB00: wire.BLE_NOTIFIES.values(),
        0xFD21: wire.BLE_FILE_TRANSFER,
    }

    async def main():
        rig = Rig(ADDRESS, clock, emulator)
        link = await emulator.wire.connect()
        peripheral = Peripheral(link, services)
        link.received = peripheral.notifications.put
        bluetooth(peripheral)
        async with rig:
            await rig.do("takeoff")
            await rig.do("claw")
            rig.order(Halt("secure"))
            await rig.driver.settle()
            assert (rig["claw_closed"], rig["airborne"]) == (True, False)
            peripheral.broken = True
            await rig.until(lambda: rig.lost)
            assert "out of range" in rig.lost

    clock.run(main())
    assert capsys.readouterr().out == ""


def test_a_device_that_is_no_mambo_ends_its_endless_search(bluetooth):
    rig = Rig(ADDRESS, Clock())

    async def main():
        bluetooth(Peripheral(None, {}))
        await rig.driver.connect()

    with pytest.raises(LinkError, match="lacks the Mambo's services"):
        rig.clock.run(main())
