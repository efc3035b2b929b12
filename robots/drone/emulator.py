"""What every emulated drone has: a body, a task, and the same faults."""

from ...runtime.clock import Clock
from ..base import RobotEmulator
from .fetch import FetchTask
from .physics import DroneBody

_LOW_BATTERY = 8.0


class DroneEmulator(RobotEmulator):
    faults = (
        "low-battery",
        "no-takeoff",
        "bad-telemetry",
        "unknown-events",
        "mute",
        "deaf",
        "late-acks",
        "duplicate-acks",
    )
    defects = ("no-landing",)

    def __init__(self, clock: Clock, body: DroneBody, task: FetchTask | None) -> None:
        super().__init__(clock)
        self.body, self.task = body, task
        if task:
            body.on_step = task.follow
        self.active_faults: set[str] = set()

    @property
    def battery(self) -> float:
        low = "low-battery" in self.active_faults
        return min(self.body.battery, _LOW_BATTERY) if low else self.body.battery

    def inject(self, fault: str, active: bool) -> None:
        if fault not in (*self.faults, *self.defects):
            super().inject(fault, active)
        (self.active_faults.add if active else self.active_faults.discard)(fault)
