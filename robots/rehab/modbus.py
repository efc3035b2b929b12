"""Modbus TCP frames, by pymodbus's framer, without its sockets and timers."""

import struct

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU

_HEADER = struct.Struct(">HHH")  # transaction, protocol, bytes that follow
_MOST_FOLLOWING = 254


class NotModbusError(Exception):
    """The stream cannot be followed any further, because TCP frames have no start mark."""


class ModbusCodec:
    def __init__(self, *, server: bool) -> None:
        self._framer = FramerSocket(DecodePDU(server))
        self._unfinished = b""

    def encode(self, message: ModbusPDU) -> bytes:
        return self._framer.buildFrame(message)

    def receive(self, data: bytes) -> None:
        self._unfinished += data

    def next_message(self) -> ModbusPDU | None:
        """None until a whole frame has come."""
        if len(self._unfinished) < _HEADER.size:
            return None
        _, protocol, following = _HEADER.unpack_from(self._unfinished)
        if protocol or not 2 <= following <= _MOST_FOLLOWING:
            raise NotModbusError
        if len(self._unfinished) < (end := _HEADER.size + following):
            return None
        frame, self._unfinished = self._unfinished[:end], self._unfinished[end:]
        try:
            _, message = self._framer.handleFrame(frame, 0, 0)
        except ModbusException as error:
            raise NotModbusError from error
        if message is None:
            raise NotModbusError
        return message
