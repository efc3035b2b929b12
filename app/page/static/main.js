// Ties the page together: the session's messages, the frames and the keys.

import { Cues } from "./cues.js";
import { $, make, write } from "./dom.js";
import { Frames } from "./frames.js";
import { Link } from "./link.js";
import { Stage } from "./scene.js";
import { Sound } from "./sound.js";
import { Targets } from "./targets.js";
import { TEXTS, text } from "./texts.js";
import { Why } from "./why.js";

const BEAT_MS = 250;
const SILENT_BEATS = 12; // the session hangs, or its machine does

const frames = new Frames();
const link = new Link((message) => (heard = heard.then(() => hear(message)).catch(reportError)), lose);
const views = new Map(); // the paradigm's and the robot's own, by name
const parts = []; // those, and the page's own
let heard = Promise.resolve(); // messages wait in order while the views load
let setup, sound, warning, targets, cues;
let started = false;
let loss = null;
let cue = null;
let intent = null;
let beatDue = 0;
let unanswered = 0;

/** Calls the method of each part that has it. */
const tell = (method, ...values) => parts.map((part) => part[method]?.(...values));

// The session

async function hear(message) {
  unanswered = 0;
  switch (message.op) {
    case "setup":
      if (setup) tell("restart");
      else await build(message);
      break;
    case "gate":
      write("state", text(message.state));
      write("reason", tell("gate", message).find((words) => words !== undefined) ?? message.reason);
      $("state").className = message.state;
      break;
    case "cue":
      cue = { ...message, idle: setup.idle.includes(message.label) };
      if (cues && currentCue(performance.now())) sound.chime(cue.idle ? 440 : 660);
      break;
    case "decision":
      intent = message.intent;
      tell("decision", message);
      break;
    case "banner":
      write("banner", TEXTS[message.text] ?? message.text);
      $("banner").className = message.level;
      break;
    case "meter":
      tell("meter", message.reading);
      break;
    case "scene":
      tell("scene", message.scene);
      break;
    case "flash":
      if (status() === "showing") views.get(message.view).flash(message);
      break;
    case "view":
      views.get(message.view).take?.(message.state);
      break;
  }
  if (loss && link.isOpen) {
    loss = null;
    tell("lost", null);
  }
  arrange();
}

async function build(message) {
  Object.assign(TEXTS, message.texts);
  document.documentElement.lang = message.language;
  document.body.dataset.role = message.role;
  for (const span of document.querySelectorAll("[data-text]")) span.textContent = text(span.dataset.text);
  document.title = `${message.session} · neurohelm`;
  write("session", document.title);
  sound = new Sound(message);
  const page = {
    role: message.role,
    main: $("show"),
    cue: $("cue"),
    lamp: $("lamp"),
    sound,
    send: (request) => link.send(request),
    // A frame reaches the screen one refresh after it is begun.
    shown: (number, ms) => link.send("shown", { number, at: link.sessionTime(ms + frames.periodMs) }),
  };
  for (const view of message.views) {
    const folder = `./views/${view.name}`;
    if (view.styled) document.head.append(Object.assign(make("link", ""), { rel: "stylesheet", href: `${folder}/view.css` }));
    const { default: View } = await import(`${folder}/view.js`);
    views.set(view.name, new View(page, view.setup));
  }
  parts.push(...views.values());
  const taken = (job) => parts.some((part) => part[job]);
  if (message.targets.length) parts.push((targets = new Targets(message, frames)));
  else if (!taken("showsCues") && message.role === "wearer") parts.push((cues = new Cues()));
  const staged = message.scene !== "none" && !taken("drawsScene");
  // Also in a calibration, so that a model is trained on targets of the size that it will meet.
  document.body.classList.toggle("staged", staged && Boolean(targets));
  document.body.classList.toggle("drives", message.drives);
  if (staged && message.drives) parts.push(new Stage(message.scene), new Why(message));
  if (targets) warning = message.targets.some((target) => target.flicker) ? "flicker" : "tones";
  else warning = parts.find((part) => part.warning)?.warning;
  setup = message;
  if (!warning) start();
}

function lose(how) {
  tell("lost", how);
  // Flickers must not come back by themselves. Other views must: their user cannot press a key.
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
  if (frames.refresh) write("screen", text("screen", frames.refresh.toFixed(0), frames.dropped));
  const report = { status: status(), refresh: frames.refresh, warnings: problems };
  link.send("beat", { sent: performance.now(), ...report });
  if (++unanswered === SILENT_BEATS && !loss) lose("broken");
}

function screenProblems() {
  const problems = [];
  if (targets?.unshowable.length) problems.push(text("unshowable", targets.unshowable.join(", ")));
  if (frames.dropping && started && warning === "flicker") problems.push(text("dropping"));
  return problems.join(" ");
}

// The screen

function arrange() {
  const showing = started && !loss;
  const notice = loss ?? warning ?? "paused";
  $("show").hidden = !showing;
  $("door").hidden = showing;
  $("start").hidden = Boolean(loss);
  write("door-title", text(`${notice}-title`));
  write("door-text", text(`${notice}-text`));
  if (!showing || document.hidden) tell("interrupt");
  sound?.tones(showing && !document.hidden);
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
    write("prompt", tell("draw", ms, now, intent).find(Boolean) ?? "");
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
  if (warning && setup.role === "wearer") setStarted(false);
}

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen();
}

const KEYS = {
  " ": stop,
  escape: () => setStarted(false),
  enter: () => loss || start(),
  f: toggleFullScreen,
};

addEventListener("keydown", (event) => {
  sound?.allow();
  const key = event.key.toLowerCase();
  if (key !== " " && (event.repeat || event.ctrlKey || event.metaKey)) return;
  // No view can take the keys that end the motion and the stimuli.
  const taken = key !== " " && key !== "escape" && parts.some((part) => part.key?.(key));
  if (!taken) KEYS[key]?.();
  if (taken || KEYS[key]) event.preventDefault();
});
// Space on a focused button would click it as it comes up.
addEventListener("keyup", (event) => event.key === " " && event.preventDefault());
addEventListener("click", () => sound?.allow());
$("start").onclick = start;
$("stop").onclick = stop;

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
