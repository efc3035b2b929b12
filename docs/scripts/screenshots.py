"""Takes the manual's pictures of the dashboard and the page, each from a running demo.

python docs/scripts/screenshots.py [NAME...]

It needs the extra `test`, Chromium, and an idle machine.
"""

import asyncio
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.async_api import Browser, async_playwright

from neurohelm.app.dashboard.app import Dashboard
from neurohelm.protocols.run_folder import read_address, run_folder

PICTURES = Path(__file__).parents[1] / "pictures"
# The picture's name -> the preset, and the seconds after which to wait for the robot to move.
DEMOS = {
    "drive": ("ssvep", 30),
    "fly": ("drone-fetch", 14),
    "therapy": ("rehab", 25),
    "board": ("board", 5),
    "arm": ("arm", 14),
}
# Drawing a page without a GPU can stall the session, which the pictures are not about.
PATIENT = ("safety.signal_timeout=1", "output.record=false")


@contextmanager
def demo(preset: str) -> Iterator[str]:
    """Gives the page's address."""
    words = [sys.executable, "-m", "neurohelm.app", "demo", preset, "--headless"]
    words += [word for key in PATIENT for word in ("--set", key)]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as session:
        assert session.stderr
        found = (re.search(rb"http://\S+/", line) for line in session.stderr)
        try:
            yield next(filter(None, found))[0].decode()
        finally:
            session.terminate()
            session.communicate()


async def take(browser: Browser, name: str, url: str, seconds: float) -> None:
    page = await browser.new_page(viewport={"width": 1120, "height": 630})
    await page.goto(url)
    await page.wait_for_selector("#state:not(:empty)")
    await page.keyboard.press("Enter")
    address = read_address(run_folder())
    assert address
    async with Dashboard(address, owns_session=False).run_test(size=(112, 32)) as pilot:
        await asyncio.sleep(seconds)
        moved = 0  # tenths of a second
        while name != "board" and moved < 12:
            await asyncio.sleep(0.1)
            moved = moved + 1 if pilot.app.live.snapshot["status"]["moving"] else 0
        drawing = pilot.app.export_screenshot(title="neurohelm demo")
        await page.screenshot(path=PICTURES / f"page-{name}.png")
    await page.close()
    if name == "drive":
        page = await browser.new_page(viewport={"width": 1400, "height": 900})
        # Its fonts would come from the network; a picture needs none.
        drawing = re.sub(r"@font-face \{.*?\}", "", drawing, flags=re.DOTALL)
        await page.set_content(drawing.replace("Fira Code", "DejaVu Sans Mono"))
        await page.locator("svg").screenshot(path=PICTURES / "dashboard.png", omit_background=True)


async def main(names: list[str]) -> None:
    path = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    async with async_playwright() as driver:
        browser = await driver.chromium.launch(executable_path=path)
        for name in names:
            preset, seconds = DEMOS[name]
            with demo(preset) as url:
                await take(browser, name, url, seconds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NEUROHELM_RUN_DIR"] = folder
        asyncio.run(main(sys.argv[1:] or list(DEMOS)))
