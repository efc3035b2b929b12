"""The Parrot Mambo, over Wi-Fi (`mambo:`) and Bluetooth Low Energy (`mambo+ble:`)."""

from ..base import RobotKind
from .ble import ble_driver
from .envelope import MamboEnvelope
from .settings import MamboSettings
from .wifi import wifi_driver

MAMBO = RobotKind(MamboSettings, lambda _, settings: MamboEnvelope(settings), wifi_driver)
MAMBO_BLE = RobotKind(MamboSettings, MAMBO.envelope, ble_driver)
