"""The frames that the stimulus page drops, and its work per frame, with the scene off and on.

python benchmarks/page.py [SECONDS] [--window]

It needs Playwright and Chromium, and an idle machine. `--window` uses the real screen and its GPU.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from os import environ

from playwright.sync_api import Browser, sync_playwright

WARM_UP_S = 4
CASES = {
    "rover, no scene": ("ssvep", "robot.course=flat", "page.scene=none"),
    "rover, map": ("ssvep", "robot.course=flat"),
    "rover, follow": ("ssvep", "robot.course=flat", "page.scene=follow"),
    "arm, no scene": ("arm", "page.scene=none"),
    "arm": ("arm",),
}
COUNT_FRAMES = """async (seconds) => {
  const times = [];
  while (times.length < 2 || times.at(-1) - times[0] < 1000 * seconds) {
    times.push(await new Promise(requestAnimationFrame));
  }
  const gaps = times.slice(1).map((time, n) => time - times[n]).sort((a, b) => a - b);
  const period = gaps[gaps.length >> 2];
  return [1000 / period, gaps.length, gaps.reduce((n, gap) => n + Math.round(gap / period) - 1, 0)];
}"""


def measure(browser: Browser, url: str, seconds: float) -> str:
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_s() -> float:
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    page.goto(url)
    page.click("#start")
    time.sleep(WARM_UP_S)
    before = busy_s()
    hz, drawn, dropped = page.evaluate(COUNT_FRAMES, seconds)
    work_ms = 1000 * (busy_s() - before) / drawn
    page.close()
    return f"{hz:3.0f} Hz  {dropped:4} of {drawn + dropped} dropped  {work_ms:.2f} ms CPU a frame"


def main() -> None:
    seconds = next((float(word) for word in sys.argv[1:] if word != "--window"), 30.0)
    path = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    with sync_playwright() as driver, tempfile.TemporaryDirectory() as folder:
        browser = driver.chromium.launch(executable_path=path, headless="--window" not in sys.argv)
        for name, (preset, *keys) in CASES.items():
            words = [sys.executable, "-m", "neurohelm.app", "demo", preset, "--headless"]
            words += [word for key in (*keys, "output.record=false") for word in ("--set", key)]
            with subprocess.Popen(
                words,
                env={**environ, "NEUROHELM_RUN_DIR": folder},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            ) as session:
                assert session.stderr
                found = (re.search(r"http://\S+/", line) for line in session.stderr)
                try:
                    print(f"{name:<16}", measure(browser, next(filter(None, found))[0], seconds))
                finally:
                    session.terminate()
                    session.communicate()


if __name__ == "__main__":
    main()
