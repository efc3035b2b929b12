"""A recording is replayed with the rules of the release that made it, where they were kept."""

import math
from pathlib import Path

import pytest

from neurohelm.paradigms.steady_state import decoder
from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions import live, load_session
from neurohelm.sessions.replay import replay


@pytest.mark.parametrize(("release", "same"), [("0.1.0", True), ("0.2.0", False)])
def test_the_slow_stop_of_the_first_release_verifies(release, same, monkeypatch):
    with monkeypatch.context() as first:
        first.setattr(decoder, "ENDED", -math.inf)
        first.setattr(live, "version", lambda _: release)
        session = live.LiveSession(load_session("ssvep", ["demo.seconds=4"]), VirtualClock())
        session.clock.run(session.run(arm=True, seconds=9, record=Path("old.xdf")))
    assert (replay(Path("old.xdf")).differences == 0) == same
