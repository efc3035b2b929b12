"""The stimulus page in headless Chromium, on sessions with emulated headsets."""

import time
from pathlib import Path

import numpy as np
import pytest
from browser import Served, chromium, until

from neurohelm.protocols.messages import Mark, Notice, Operator

WATCH_THE_BOARD = """
  // Flashes reach the page late, so that a marker with the time of sending would be far off.
  const { set } = Object.getOwnPropertyDescriptor(WebSocket.prototype, "onmessage");
  Object.defineProperty(WebSocket.prototype, "onmessage", { set(hear) {
    set.call(this, (e) => e.data.includes('"flash",') ? setTimeout(hear, 200, e) : hear(e));
  }});
  window.spoken = [];
  speechSynthesis.speak = (words) => spoken.push([words.text, words.lang]);
  window.flashes = [];
  let before = "";
  new MutationObserver(() => {
    const cards = [...document.querySelectorAll("#cards .card")];
    const lit = cards.flatMap((card, n) => (card.classList.contains("lit") ? [n] : []));
    const at = (performance.timeOrigin + document.timeline.currentTime) / 1000;
    if (lit.length && `${lit}` !== before) flashes.push([at, lit]);
    before = `${lit}`;
  }).observe(document, { subtree: true, attributeFilter: ["class"] });
"""
LISTEN = """
  const connect = AudioNode.prototype.connect;
  AudioNode.prototype.connect = function (target) {
    if (target === this.context.destination && this.context instanceof AudioContext) {
      connect.call(this, (window.ear ??= new AnalyserNode(this.context)));
    }
    return connect.call(this, target);
  };
  window.isLoud = () => {
    const samples = new Float32Array(2048);
    ear.getFloatTimeDomainData(samples);
    return Math.max(...samples) > 0.01;
  };
"""
# Frames at the test's own times, as a busy machine draws few.
OWN_FRAMES = """
  let next, now = 0;
  window.requestAnimationFrame = (frame) => (next = frame);
  window.draw = async (count, hz, dropEvery = Infinity) => {
    const seen = [];
    for (let n = 1; n <= count; n++) {
      now += 1000 / hz;
      if (n % dropEvery === 0) continue;
      next(now);
      const patches = [...document.querySelectorAll(".patch")];
      seen.push([now / 1000, patches.map((patch) => patch.style.backgroundColor)]);
    }
    return seen;
  };
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a session's page. It may raise no error, and ask nothing of any other address."""
    context, errors = browser.new_context(viewport={"width": 800, "height": 450}), []
    context.set_default_timeout(90_000)

    def visit(served, *scripts):
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda r: r.url.startswith(served.url) or errors.append(r.url))
        page.on("response", lambda r: r.ok or errors.append(r.url))
        for script in scripts:
            page.add_init_script(script)
        page.goto(served.url)
        until(lambda: page.text_content("#state"))
        return page

    yield visit
    context.close()
    assert not errors


def colours(page, *arguments):
    """The frames' times, and each patch's (red, green, blue) as light, or None where it is dark."""
    times, styles = zip(*page.evaluate("(a) => draw(...a)", arguments), strict=True)
    patches = []
    for column in zip(*styles, strict=True):
        if not any(column):
            patches.append(None)
            continue
        value = np.array([style[4:-1].split(",") for style in column], float) / 255
        patches.append(np.where(value < 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4))
    return np.array(times), patches


def test_the_person_gets_help_by_blinking_at_the_pages_own_flashes(visit):
    keys = ("page.needed=always", 'demo.script=["help"]', "demo.seconds=600", "robot.language=cs")
    with Served("selector", *keys) as served:
        marks, notices = served.collect(Mark), served.collect(Notice)
        to_wall_clock = time.time() - served.live.clock.now()
        page = visit(served, WATCH_THE_BOARD, LISTEN)
        page.keyboard.press("Enter")
        page.wait_for_selector("#alarm", timeout=200_000)
        assert next(n.text for n in notices if n.source == "board") == "chosen: help"
        assert page.text_content("#alarm-text") == "Pomoc"
        assert page.evaluate("spoken")[0] == ["Pomoc", "cs"]
        page.wait_for_selector("#choice", state="hidden")
        until(lambda: page.evaluate("isLoud()"))
        page.keyboard.press("Enter")
        until(lambda: not page.evaluate("isLoud()"))
        assert page.is_hidden("#alarm")

        lights = {**served.live.session.robot.layout.flashes, "cancel?": (2,)}
        shown = [(mark.at + to_wall_clock, list(lights[mark.label])) for mark in list(marks)]
        seen = page.evaluate("flashes")
        off = [min(abs(at - t) for t, lit in seen if lit == items) for at, items in shown]
        assert len(off) > 3
        assert np.median(off) < 0.1


def test_captions_stay_text_and_the_board_fits_any_window(visit):
    caption = '<img src=x> "&amp;" =1+1 [b]'
    Path("own.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    keys = (f"robot.captions={{tv = '{caption}'}}", "robot.pictures={tv = 'own.svg'}")
    with Served("selector", *keys, decoding=False, arm=False) as served:
        page = visit(served)
        page.click("#start")
        served.call(served.live.context.cue, "tv", 100)
        assert page.text_content(".card.cued") == caption
        until(
            lambda: page.evaluate("[...document.images].filter((i) => i.naturalWidth).length") == 9
        )
        for width, height in ((1280, 720), (400, 800)):
            page.set_viewport_size({"width": width, "height": height})
            for card in page.locator("#cards .card").all():
                box, words = card.bounding_box(), card.locator("span").bounding_box()
                assert box["x"] + box["width"] <= width
                assert words["y"] + words["height"] <= box["y"] + box["height"] <= height


def test_letter_groups_fit_an_upright_tablet_and_a_step_is_no_request(visit):
    with Served("board", "demo.script=[]") as served:
        page = visit(served)
        page.set_viewport_size({"width": 768, "height": 1024})
        page.click("#start")
        served.until_gate("ARMED")
        served.call(served.live.order, Operator("drive", "7"))
        letters = page.locator("#cards span", has_text="H-N").bounding_box()
        assert letters["height"] < letters["width"] < 768 / 3
        assert page.text_content("#last-choice") == ""


def test_flickers_come_after_the_warning_and_one_key_ends_them(visit):
    with Served("ssvep", "page.needed=always") as served:
        page = visit(served)
        assert "seizure" in page.text_content("#door-text")
        assert page.is_hidden("#targets")
        served.until_gate("DISARMED", "waits at its warning")
        page.keyboard.press("Enter")
        served.until_gate("ARMED")
        served.call(served.live.context.cue, "17", 100)
        assert "Right" in page.text_content(".target.cued")

        page.evaluate("""() => {
          Object.defineProperty(document, "hidden", { value: true, configurable: true });
          document.dispatchEvent(new Event("visibilitychange"));
        }""")
        served.until_gate("HOLD", "hidden")
        page.evaluate("delete document.hidden")
        page.keyboard.press("Escape")
        assert page.is_hidden("#targets")
        served.until_gate("HOLD", "waits at its warning")

        page.click("#start")
        page.keyboard.press("Space")
        assert page.is_hidden("#targets")
        served.until_gate("STOPPED")
    until(lambda: page.text_content("#door-title") == "The session has ended")


@pytest.mark.parametrize(
    ("waveform", "shape"),
    [
        ("sine", lambda phase: np.sin(np.pi * phase) ** 2),
        ("square", lambda phase: phase < 0.5),
        ("triangle", lambda phase: 2 * np.minimum(phase, 1 - phase)),
        ("saw", lambda phase: phase),
    ],
)
def test_each_frame_has_the_light_of_its_own_time(visit, waveform, shape):
    keys = (f"page.waveform={waveform}", "page.colour=['white', 'red', '#00ff00']")
    with Served("ssvep", *keys, arm=False) as served:
        page = visit(served, OWN_FRAMES)
        page.keyboard.press("Enter")
        page.evaluate("draw(60, 59.94)")  # dark, until the screen has been measured
        times, patches = colours(page, 90, 59.94, 7)
    tints = ((1, 1, 1), (1, 0, 0), (0, 1, 0))
    for hz, tint, light in zip((13, 17, 21), tints, patches, strict=True):
        assert light == pytest.approx(np.outer(shape(hz * times % 1), tint), abs=0.006)


def test_the_screen_is_measured_and_its_faults_reach_the_operator(visit):
    with Served("ssvep", "decoder.frequencies=[13, 17, 21, 40]", arm=False) as served:

        def alarms():
            return "".join(served.live.monitor.status()["alarms"])

        page = visit(served, OWN_FRAMES)
        page.keyboard.press("Enter")
        page.evaluate("draw(75, 75)")
        _, patches = colours(page, 10, 75)
        assert [patch is None for patch in patches] == [False, False, False, True]
        assert page.text_content("#screen") == "75 Hz · 0 dropped"
        until(lambda: "cannot show 40 Hz" in alarms())
        assert "dropping" not in alarms()
        page.evaluate("draw(100, 75, 4), draw(25, 75)")
        assert page.text_content("#screen") == "75 Hz · 25 dropped"
        until(lambda: "dropping frames" in alarms())


def test_tones_are_modulated_and_come_from_their_own_sides(visit):
    with Served("assr", arm=False) as served:
        page = visit(served, LISTEN)
        assert not page.evaluate("isLoud()")
        page.keyboard.press("Enter")
        until(lambda: page.evaluate("isLoud()"))
        page.keyboard.press("Escape")
        until(lambda: not page.evaluate("isLoud()"))
        for tone, direction, near in ((37, -90, 0), (43, 90, 1)):
            ears = page.evaluate(
                """async (target) => {
                  const { modulatedTone } = await import("./sound.js");
                  // At any other rate Chromium loads its HRTFs again, which sometimes hangs.
                  const rate = ear.context.sampleRate;
                  const context = new OfflineAudioContext(2, rate, rate);
                  modulatedTone(context, target).connect(context.destination);
                  const sound = await context.startRendering();
                  return [0, 1].map((ear) => sound.getChannelData(ear).join());
                }""",
                {"tone": tone, "carrier": 1000, "direction": direction},
            )
            power = np.array([ear.split(",") for ear in ears], float) ** 2
            assert power[near].mean() > 2 * power[1 - near].mean()
            assert 1 + np.abs(np.fft.rfft(power[near]))[1:200].argmax() == tone


def test_motor_cues_count_down_and_show_erd(visit):
    with Served("motor", decoding=False, arm=False) as served:
        page = visit(served)
        served.call(served.live.context.cue, "rest", 100)
        until(lambda: "%" in page.text_content("#erd-value"))
        assert page.text_content("#cue-word") == "Rest"
        left = int(page.text_content("#cue-seconds"))
        until(lambda: 0 < int(page.text_content("#cue-seconds")) < left)
        served.call(served.live.context.cue, "move", 100)
        until(lambda: float(page.evaluate("document.all['erd-bar'].style.scale").split()[0]) > 0.7)
        assert page.text_content("#cue-word") == "Move"


def test_the_page_calls_the_carer_when_the_session_hangs(visit):
    with Served("selector", "robot.down_seconds=1") as served:
        page = visit(served)
        page.keyboard.press("Enter")
        page.wait_for_selector("#board:not(.paused)")
        with served.frozen():
            page.wait_for_selector("#alarm")
            assert page.text_content("#alarm-text") == "The board is not working"
        page.wait_for_selector("#board")


def pixels(page, colour):
    """How many of the scene's pixels have this colour, and their mean place from 0 to 1."""
    return page.evaluate(
        """(colour) => {
          const { width, height } = scene;
          if (!width || !height) return [0, 0, 0];
          const copy = new OffscreenCanvas(width, height).getContext("2d");
          copy.drawImage(scene, 0, 0);
          const { data } = copy.getImageData(0, 0, width, height);
          let count = 0, x = 0, y = 0;
          for (let n = 0; n < width * height; n++) {
            if (data[4 * n + 3] > 250 && colour.every((v, k) => data[4 * n + k] === v)) {
              count++, (x += n % width), (y += n / width);
            }
          }
          return [count, x / count / width, y / count / height];
        }""",
        colour,
    )


def test_the_wearer_sees_the_rover_its_goal_the_evidence_and_why_it_stands(visit):
    blue, green = [0x74, 0xB9, 0xE7], [0x6F, 0xCF, 0x97]
    with Served("ssvep", "robot.course=corner", arm=False) as served:
        page = visit(served)
        page.keyboard.press("Enter")
        page.wait_for_selector("#why:has-text('Waiting for the operator to arm')")
        assert page.text_content("#prompt") == "Drive to the goal"
        assert page.text_content("#banner") == "Synthetic EEG, simulated robot"
        until(lambda: pixels(page, blue)[0] and pixels(page, green)[0])
        (_, *rover), (_, *goal) = pixels(page, blue), pixels(page, green)
        assert rover[0] < 0.5 < goal[0]
        assert goal[1] < 0.5 < rover[1]
        page.wait_for_selector(".target.ahead .evidence.full")
        served.call(served.live.order, Operator("arm-when-ready"))
        page.wait_for_selector("#why.moving:has-text('Forward')")
        until(lambda: pixels(page, blue)[1] > rover[0] + 0.005)
        box = page.locator("#stage").bounding_box()
        for patch in (patch.bounding_box() for patch in page.locator(".patch").all()):
            beside = (
                patch["x"] + patch["width"] <= box["x"] or patch["x"] >= box["x"] + box["width"]
            )
            assert beside or patch["y"] + patch["height"] <= box["y"]


@pytest.mark.parametrize("preset", ["arm", "drone-fetch"])
def test_a_carer_sees_the_robot_without_flickers(visit, preset):
    with Served(preset, arm=False) as served:
        served.url = served.live.context.requests["pages"]({})["urls"]["carer"]
        page = visit(served)
        until(lambda: pixels(page, [0xEE, 0xF2, 0xF7])[0] > 20)
        assert page.locator(".patch").count() == 0
        page.click("#stop")
        page.wait_for_selector("#why:has-text('Stopped: emergency stop')")
