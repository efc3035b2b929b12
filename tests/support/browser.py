"""A session in real time on a thread of its own, and its page in headless Chromium."""

import asyncio
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from rig import demo_model

from neurohelm.app.page import attach_page
from neurohelm.runtime.clock import Clock
from neurohelm.sessions.config import load_session
from neurohelm.sessions.live import LiveSession

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# A busy machine stalls the session, which is not what these tests are about.
PATIENT = ("safety.signal_timeout=2", "safety.overdue=5", "safety.long_hold=600")


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=FLAGS)


def until(condition, within=60.0):
    deadline = time.monotonic() + within
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


class Served:
    """`with Served(preset) as served:` runs the session. `call` runs something on its loop."""

    def __init__(self, preset, *overrides, decoding=True, arm=True):
        session = load_session(preset, ["output.record=false", *PATIENT, *overrides])
        with ThreadPoolExecutor() as pool:  # Playwright's loop has this thread
            model = pool.submit(demo_model, preset).result() if decoding else None
        self.live = LiveSession(session, Clock(), model, decoding=decoding)
        attach_page(self.live)
        self._arm = arm
        self._thread = threading.Thread(target=lambda: self.live.clock.run(self._run()))

    async def _run(self):
        self._loop = asyncio.get_running_loop()
        await self.live.run(arm=self._arm)

    def __enter__(self):
        self._thread.start()
        self.url = until(self.live.context.panels["page"])
        return self

    def __exit__(self, *_):
        if self._thread.is_alive():
            self.call(self.live.quit, "the test is over")
            self._thread.join()

    def call(self, function, *arguments):
        self._loop.call_soon_threadsafe(function, *arguments)

    @contextmanager
    def frozen(self):
        thawed = threading.Event()
        self.call(thawed.wait)
        try:
            yield
        finally:
            thawed.set()

    def collect(self, kind):
        messages = []
        self.live.context.bus.subscribe(kind, messages.append)
        return messages

    def until_gate(self, state, words=""):
        monitor = self.live.monitor
        until(lambda: monitor.gate.state == state and words in monitor.gate.reason)
