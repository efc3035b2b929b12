"""The [safety] section: the gate's times, in seconds."""

from pydantic import Field

from ...protocols.settings import Section


class SafetySettings(Section):
    lease: float = Field(default=0.3, ge=0.15, le=2)
    signal_timeout: float = Field(default=0.2, ge=0.08, le=2)  # 50 ms are left for the halt
    overdue: float = Field(default=0.25, gt=0, le=5)
    long_hold: float = Field(default=3.0, gt=0, le=600)
    allow_unusable_model: bool = False
