"""Hear every decision of the emulated headset. An exception ends the session, and comes back."""

from neurohelm.sessions import Decision, run_session

session = {
    "decoder": {"paradigm": "ssvep", "frequencies": [13, 17, 21]},
    "commands": {"13": "left", "17": "right", "21": "forward"},
    "robot": {"uri": "rover:sim"},
}


def on_decision(decision: Decision) -> None:
    if decision.intent:
        print(f"{decision.t:.1f} s: {decision.intent}")
    if decision.t > 5:
        raise ConnectionError("my stimulator is gone")


try:
    run_session(session, arm=True, seconds=60, speed="max", on_decision=on_decision)
except ConnectionError as error:
    print(f"{error}, and the robot is safe")
