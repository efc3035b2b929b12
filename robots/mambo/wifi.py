"""Reaching a Mambo over Wi-Fi: a greeting by TCP, then datagrams."""

import asyncio
from contextlib import ExitStack, closing
from functools import partial

from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.datagram_link import open_datagram_link
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Link, connect_tcp
from . import wire as mambo
from .driver import MamboDriver
from .emulator import MamboEmulator
from .flight import Codec
from .frames import DISCOVERY_PORT, WIFI, greeted_port, greeting
from .settings import MamboSettings

_WELCOME_TIMEOUT_S = 3.0


def wifi_driver(
    uri: Uri, settings: MamboSettings, clock: Clock, codec: Codec = mambo
) -> MamboDriver:
    if uri.is_sim:
        emulator = MamboEmulator(clock, WIFI)
        driver = MamboDriver(partial(_dial_emulator, emulator), WIFI, settings, clock, codec)
        driver.emulator, driver.real = emulator, False
        return driver
    if not uri.is_network:
        raise InputError(
            f"{uri} has no valid address. Write mambo://HOST:PORT for Wi-Fi, "
            "mambo+ble:ADDRESS for Bluetooth, or mambo:sim."
        )
    dial = partial(_dial, *uri.address(DISCOVERY_PORT), settings.reply_port)
    return MamboDriver(dial, WIFI, settings, clock, codec)


async def _dial(host: str, port: int, reply_port: int) -> Link:
    with ExitStack() as on_failure:
        link = on_failure.enter_context(closing(await open_datagram_link(host, reply_port)))
        with closing(await connect_tcp(host, port)) as discovery:
            link.peer_port = await _greet(discovery, link.port)
        on_failure.pop_all()
    return link


async def _dial_emulator(emulator: MamboEmulator) -> Link:
    """The emulator's one wire carries the greeting and then the datagrams."""
    with ExitStack() as on_failure:
        link = on_failure.enter_context(closing(await emulator.wire.connect()))
        await _greet(link, DISCOVERY_PORT)
        on_failure.pop_all()
    return link


async def _greet(link: Link, reply_port: int) -> int:
    link.write(greeting(reply_port))
    received = b""
    try:
        async with asyncio.timeout(_WELCOME_TIMEOUT_S):
            while not (port := greeted_port(received, "c2d_port")):
                received += await link.read()
    except TimeoutError:
        raise LinkError("the drone accepted the connection and then said nothing") from None
    except ValueError as error:
        raise LinkError(f"the drone did not let us in: {error}") from None
    return port
