// Ties the page together: the session's messages, the frames and the keys.

import { Board } from "./board.js";
import { Cues } from "./cues.js";
import { $, write } from "./dom.js";
import { Frames } from "./frames.js";
import { Link } from "./link.js";
import { Sound } from "./sound.js";
import { Targets } from "./targets.js";

const BEAT_MS = 250;
const SILENT_BEATS = 12; // the session hangs, or its machine does

const WARNINGS = {
  flicker: [
    "Flashing lights ahead",
    "Flickering light can cause a seizure, also in people who have never had one. Do not start " +
      "if anyone who can see this screen has epilepsy or is sensitive to light. Press Esc at once " +
      "if you feel dizzy or unwell.",
  ],
  board: [
    "The pictures will flash",
    "Flashing light can cause a seizure in people who are sensitive to it. Ask their doctor " +
      "first if the person has epilepsy. Esc ends the flashing. Turn the sound up, so that the " +
      "alarm can be heard.",
  ],
  tones: ["Tones ahead", "Turn the volume down, then put on headphones. Esc ends the tones."],
  sound: ["Ready", "Turn the sound up, so that choices and the alarm can be heard."],
};
const LOSSES = {
  replaced: ["Opened elsewhere", "The page is now shown in another window. Reload to take it back."],
  ended: ["The session has ended", "You can close this page."],
  broken: ["No answer from the session", "Look at its terminal. This page keeps trying."],
};

const frames = new Frames();
const link = new Link(hear, lose);
let setup, sound, warning, board, targets, cues;
let started = false;
let loss = null;
let cue = null;
let intent = null;
let beatDue = 0;
let unanswered = 0;
let call = null; // what the session's alarm sounds for
let reliedOn = false; // the board has been working
let downTimer = null;
let down = false; // the page's own alarm, for a session that can no longer raise one

// The session

function hear(message) {
  unanswered = 0;
  switch (message.op) {
    case "setup":
      if (!setup) build(message);
      break;
    case "gate":
      write("state", message.state);
      write("reason", message.reason);
      $("state").className = message.state;
      break;
    case "cue":
      cue = { ...message, idle: setup.idle.includes(message.label) };
      if (cues && currentCue(performance.now())) sound.chime(cue.idle ? 440 : 660);
      break;
    case "intent":
      intent = message.label;
      break;
    case "erd":
      cues?.erd(message.percent);
      break;
    case "flash":
      if (status() === "showing") board.flash(message);
      break;
    case "board":
      board.take(message);
      reliedOn ||= message.working;
      call = message.alarm;
      break;
  }
  if (loss) {
    clearTimeout(downTimer);
    loss = null;
  }
  arrange();
}

function build(message) {
  setup = message;
  sound = new Sound(setup);
  document.title = `${setup.session} · neurohelm`;
  write("session", document.title);
  if (setup.targets.length) targets = new Targets(setup, frames);
  if (setup.board) {
    // A frame reaches the screen one refresh after it is begun.
    const shown = (number, ms) =>
      link.send("shown", { number, at: link.sessionTime(ms + frames.periodMs) });
    board = new Board(setup.board, sound, shown);
    write("acknowledge-text", setup.board.acknowledge);
    $("board").classList.toggle("choices-only", !setup.board.flashes);
  }
  if (!targets && !setup.board?.flashes) cues = new Cues(setup);
  if (setup.targets.some((target) => target.flicker)) warning = WARNINGS.flicker;
  else if (targets) warning = WARNINGS.tones;
  else if (board) warning = setup.board.flashes ? WARNINGS.board : WARNINGS.sound;
  else start();
}

function lose(how) {
  if (how === "broken" && reliedOn && !loss) {
    downTimer = setTimeout(() => {
      down = true;
      arrange();
    }, 1000 * setup.board.down_seconds);
  }
  if (how !== "broken") call = null;
  // Flickers must not come back by themselves. The board must: its user cannot press a key.
  if (targets) started = false;
  loss = how;
  write("state", "");
  write("reason", "");
  arrange();
}

function status() {
  if (document.hidden) return "hidden";
  return started && link.synchronised ? "showing" : "waiting";
}

function beat() {
  frames.measure();
  const problems = screenProblems();
  write("warnings", problems);
  $("warnings").hidden = !problems;
  if (frames.refresh) write("screen", `${frames.refresh.toFixed(0)} Hz · ${frames.dropped} dropped`);
  const report = { status: status(), refresh: frames.refresh, warnings: problems };
  link.send("beat", { sent: performance.now(), ...report });
  if (++unanswered === SILENT_BEATS && !loss) lose("broken");
}

function screenProblems() {
  const problems = [];
  if (targets?.unshowable.length) {
    problems.push(
      `This screen cannot show ${targets.unshowable.join(", ")} Hz, which stays dark. ` +
        "Choose frequencies under half of its refresh rate.",
    );
  }
  if (frames.dropping && started && warning === WARNINGS.flicker) {
    problems.push("The screen is dropping frames, which blurs the flickers. Close other programs.");
  }
  return problems.join(" ");
}

// The screen

function arrange() {
  const showing = started && !loss;
  const [title, text] = LOSSES[loss] ?? warning ?? ["Paused", ""];
  $("show").hidden = !showing;
  $("door").hidden = showing;
  $("start").hidden = Boolean(loss);
  write("door-title", title);
  write("door-text", text);
  const alarm = [call, down && setup.board.down].filter(Boolean).join(", ");
  $("alarm").hidden = !alarm;
  write("alarm-text", alarm);
  if (!showing || document.hidden) board?.interrupt();
  sound?.set({ tones: showing && !document.hidden, alarm: Boolean(alarm) });
}

function currentCue(ms) {
  const left = cue && link.synchronised ? cue.ends - link.sessionTime(ms) : 0;
  return left > 0 ? { ...cue, left: Math.min(left, cue.seconds) } : null;
}

function frame(ms) {
  requestAnimationFrame(frame);
  frames.add(ms);
  if (started && !loss) {
    const now = currentCue(ms);
    const prompts = [board, targets, cues].map((part) => part?.draw(ms, now, intent));
    write("prompt", prompts.find(Boolean) ?? "");
    $("countdown").style.scale = `${now && !cues ? now.left / now.seconds : 0} 1`;
  }
  if (ms >= beatDue) {
    beatDue = ms + BEAT_MS;
    beat();
  }
}

// The person

function setStarted(value) {
  if (!setup) return;
  started = value;
  arrange();
  beat();
}

function start() {
  setStarted(true);
  keepAwake();
}

function keepAwake() {
  navigator.wakeLock?.request("screen").catch(() => {}); // refused on a low battery
}

function stop() {
  link.send("stop");
  if (warning) setStarted(false);
}

function acknowledge() {
  link.send("acknowledge");
  down = false;
  if (loss) call = null;
  arrange();
}

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen();
}

const KEYS = {
  " ": stop,
  escape: () => setStarted(false),
  enter: () => ($("alarm").hidden ? loss || start() : acknowledge()),
  backspace: () => link.send("cancel"),
  f: toggleFullScreen,
};

addEventListener("keydown", (event) => {
  sound?.allow();
  const action = KEYS[event.key.toLowerCase()];
  if (!action || (action !== stop && (event.repeat || event.ctrlKey || event.metaKey))) return;
  event.preventDefault();
  action();
});
// Space on a focused button would click it as it comes up.
addEventListener("keyup", (event) => event.key === " " && event.preventDefault());
addEventListener("click", () => sound?.allow());
$("start").onclick = start;
$("stop").onclick = stop;
$("acknowledge").onclick = acknowledge;

// In full screen the browser keeps Esc for itself, and this is all that the page hears of it.
document.addEventListener("fullscreenchange", () => {
  if (!document.fullscreenElement && warning) setStarted(false);
});
document.addEventListener("visibilitychange", () => {
  frames.interrupt();
  if (!document.hidden && started) keepAwake();
  setStarted(started);
});
requestAnimationFrame(frame);
