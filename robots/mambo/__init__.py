"""The Parrot Mambo, over Wi-Fi (`mambo:`) and Bluetooth Low Energy (`mambo+ble:`)."""

from ..base import RobotKind
from ..drone.envelope import DroneEnvelope
from .ble import ble_driver
from .driver import wifi_driver
from .settings import MamboSettings

MAMBO = RobotKind(MamboSettings, lambda _, settings: DroneEnvelope(settings), wifi_driver)
MAMBO_BLE = RobotKind(MamboSettings, MAMBO.envelope, ble_driver)
