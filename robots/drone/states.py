"""The states that a drone's driver reports to the envelope."""

AIRBORNE = ("takingoff", "hovering", "flying", "landing", "rolling")
STATES = (*AIRBORNE, "landed", "emergency", "init", "unknown")
ALERTS = ("none", "user", "cut_out", "critical_battery", "low_battery")
CLAW_STATES = ("opened", "opening", "closed", "closing", "none")
TAKEOFF_HEIGHT_M = 1.0
