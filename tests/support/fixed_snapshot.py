"""A snapshot that never changes, and a dashboard that shows it with no session behind it."""

import base64

import numpy as np

from neurohelm.app.dashboard.app import Dashboard

NAMES = ("O1", "O2", "Oz", "PO3", "PO4", "PO7", "PO8", "POz")


def encoded(samples):
    return base64.b64encode(samples.astype("<f4").tobytes()).decode()


def signal(names=NAMES, rate=250.0):
    """Alpha and a 17 Hz response, on an electrode's offset and under mains."""
    t = np.arange(round(4 * rate)) / rate
    phase = np.arange(len(names))[:, None]
    samples = 20_000 + 200 * np.sin(2 * np.pi * 50 * t) + 7 * np.sin(2 * np.pi * 17 * t + phase)
    samples += 11 * np.sin(2 * np.pi * 9.7 * t + 2 * phase) + 12 * np.sin(2 * np.pi * 2.3 * t)
    channels = [{"name": n, "state": "good", "rms_uv": 13.0, "used": True} for n in names]
    if len(names) > 6:
        samples[6] = np.nan
        channels[5] |= {"state": "noisy", "rms_uv": 84.0}
        channels[6] |= {"state": "detached", "rms_uv": 4200.0, "used": False}
    return {"rate": rate, "channels": channels, "mains_hz": 50.0, "samples": encoded(samples)}


def actor(name, depth, strategy=None, restarts=0):
    mailbox = dict.fromkeys(("queued", "capacity", "dropped"))
    if not strategy:
        mailbox = {"queued": 0, "capacity": 64, "dropped": 0}
    row = {"name": name, "depth": depth, "state": "running", "strategy": strategy}
    return row | mailbox | {"restarts": restarts}


def snapshot(**changes):
    turn = np.linspace(0, 2.4, 60)
    trail = np.column_stack([1.4 * np.sin(turn) - 0.9, -0.9 * np.cos(turn)]).round(3).tolist()
    return {
        "cursor": [0, 0],
        "status": {
            "state": "ARMED",
            "reason": "following the decoder",
            "wanted": "right",
            "moving": "right",
            "ready": True,
            "seconds": 83.0,
            "alarms": [],
        },
        "about": {
            "session": "ssvep-rover",
            "paradigm": "ssvep",
            "device": "sim:cyton",
            "robot": "rover:sim",
            "recording": "recordings/first.xdf",
            "commands": {"13": "left", "17": "right", "21": "forward"},
            "keys": {"up": "forward", "down": "backward", "left": "left", "right": "right"},
            "requests": ["inject"],
        },
        "signal": signal(),
        "decision": {
            "scores": {"13": 0.1, "17": 0.8, "21": 0.04, "rest": 0.06},
            "evidence": {"13": 0.08, "17": 0.86, "21": 0.02},
            "threshold": 0.7,
            "label": "17",
            "intent": "17",
            "problem": None,
        },
        "robot": {
            "linked": True,
            "speed": 0.8,
            "scene": {
                "extent": [-2, -1.5, 2, 1.5],
                "limits": [[[-2, -1.5], [2, -1.5], [2, 1.5], [-2, 1.5], [-2, -1.5]]],
                "body": [],
                "position": trail[-1],
                "heading": 140.0,
                "facts": {"battery": "87 %", "heading": "140°"},
            },
            "trail": trail,
        },
        "cue": None,
        "actors": [
            actor("root", 0, "one_for_one"),
            actor("support", 1, "one_for_one"),
            *(actor(name, 2) for name in ("recorder", "server")),
            actor("control", 1, "one_for_all"),
            *(actor(name, 2) for name in ("safety", "robot")),
            actor("sensing", 1, "rest_for_one"),
            *(actor(name, 2) for name in ("device", "buffer")),
            *(actor(name, 2, restarts=1) for name in ("features", "classifier")),
        ],
        "latency_ms": {"p50": 1.2, "p99": 3.4, "max": 7.9},
        "counts": {"samples": 20750, "samples_lost": 0, "windows": 405, "reconnects": 0},
        "log": [
            {"t": 0.8, "level": "info", "source": "device", "text": "connected to the headset"},
            {"t": 41.0, "level": "alarm", "source": "features", "text": "crashed and restarted"},
            {"t": 77.0, "level": "warning", "source": "signal", "text": "going on without PO8"},
        ],
        "panels": {"faults": ["unplug", "crash"], "stimulus": {"frequencies": [13, 17, 21]}},
    } | changes


class Still(Dashboard):
    """Shows what it is handed, and keeps what it would send."""

    def __init__(self, owns_session=True):
        super().__init__(None, owns_session)
        self.sent = []

    async def follow(self):
        pass

    def send(self, op, **arguments):
        self.sent.append((op, *arguments.values()))


def text_of(app):
    return "".join(f"{line.text.rstrip()}\n" for line in app.screen._compositor.render_strips())


async def drawn(pilot):
    """The screen as text, once the layout has followed the drawing."""
    screens = []
    while len(screens) < 3 or len(set(screens[-3:])) > 1:
        if isinstance(pilot.app, Dashboard):
            pilot.app.redraw()
        await pilot.pause(0.02)
        screens.append(text_of(pilot.app))
    return screens[-1]
