"""The [safety] section: the gate's times, in seconds."""

from pydantic import Field

from ...protocols.settings import Section

_SIGNAL_TIMEOUT_S = 0.2  # 50 ms are left for the halt


class SafetySettings(Section):
    lease: float = Field(default=0.3, ge=0.15, le=2)
    signal_timeout: float = Field(default=_SIGNAL_TIMEOUT_S, ge=0.08, le=2)
    overdue: float = Field(default=0.25, gt=0, le=5)
    long_hold: float = Field(default=3.0, gt=0, le=600)
    allow_unusable_model: bool = False

    @property
    def overdue_in_bursts(self) -> float:
        """Where samples may come in bursts, their decisions may be that much older and apart."""
        return self.overdue + max(0.0, self.signal_timeout - _SIGNAL_TIMEOUT_S)
