// Flickers and tones to attend to. Each frame's brightness follows from that frame's own time,
// so a dropped frame shifts no phase, and a frequency need not divide the refresh rate.

import { $, inWords, make } from "./dom.js";
import { text } from "./texts.js";
import { evidenceBar, showEvidence } from "./why.js";

const WAVES = {
  sine: (phase) => 0.5 - 0.5 * Math.cos(2 * Math.PI * phase),
  square: (phase) => (phase < 0.5 ? 1 : 0),
  triangle: (phase) => 1 - Math.abs(2 * phase - 1),
  saw: (phase) => phase,
};
const COLOURS = { white: "#ffffff", red: "#ff0000", green: "#00ff00", blue: "#0000ff", yellow: "#ffff00" };
const SIDES = { "-90": "left", 0: "ahead", 90: "right", 180: "behind" };

// The waveform is one of light, not of sRGB values, whose curve would add harmonics.
const toLight = (v) => (v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
const toValue = (l) => (l <= 0.0031308 ? 12.92 * l : 1.055 * l ** (1 / 2.4) - 0.055);

function lightOf(colour) {
  const pairs = (COLOURS[colour] ?? colour).match(/[0-9a-f]{2}/gi);
  return pairs.map((pair) => toLight(parseInt(pair, 16) / 255));
}

function nameOf({ command, label }) {
  return command ? inWords(command) : `${label} Hz`;
}

function sideOf({ direction }) {
  if (Math.abs(direction) < 15) return text("ahead");
  if (Math.abs(direction) > 165) return text("behind");
  return text(direction < 0 ? "on-the-left" : "on-the-right");
}

export class Targets {
  #targets;
  #wave;
  #contrast;
  #frames;

  constructor({ targets, waveform, contrast }, frames) {
    this.#wave = WAVES[waveform];
    this.#contrast = contrast;
    this.#frames = frames;
    this.#targets = targets.map((target) => {
      const figure = make("figure", `target ${SIDES[target.place] ?? ""}`);
      const patch = make("div", target.flicker ? "patch" : "patch tone", target.flicker ? "" : "♪");
      const caption = make("figcaption", "", nameOf(target));
      const facts = [target.command && `${target.label} Hz`, target.tone && text("tone", sideOf(target))];
      caption.append(evidenceBar(), make("small", "", facts.filter(Boolean).join(" · ")));
      figure.append(patch, caption);
      return { ...target, figure, patch, light: lightOf(target.colour) };
    });
    const rows = Math.ceil(Math.sqrt(targets.length) / 2);
    const section = $("targets");
    section.className = targets[0].place === null ? "rows" : "compass";
    section.classList.toggle("several", targets[0].place === null && rows > 1);
    section.style.setProperty("--rows", rows);
    section.style.setProperty("--columns", Math.ceil(targets.length / rows));
    section.append(...this.#targets.map((target) => target.figure));
    section.prepend($("stage"));
    section.hidden = false;
  }

  /** The frequencies that this screen cannot show. They stay dark. */
  get unshowable() {
    const frames = this.#frames;
    const flickers = this.#targets.map((target) => target.flicker).filter(Boolean);
    return frames.refresh ? flickers.filter((hz) => !frames.canShow(hz)) : [];
  }

  decision(decision) {
    for (const { figure, label } of this.#targets) showEvidence(figure, label, decision);
  }

  /** Returns the prompt. */
  draw(ms, cue, intent) {
    let cued = null;
    for (const target of this.#targets) {
      if (cue && [target.label, target.command].includes(cue.label)) cued = target;
      target.figure.classList.toggle("cued", cued === target);
      target.figure.classList.toggle("chosen", !cue && intent === target.label);
      if (target.flicker) target.patch.style.backgroundColor = this.#colour(target, ms / 1000);
    }
    $("cross").classList.toggle("cued", Boolean(cue?.idle));
    if (cue?.idle) return text("look-away");
    if (!cued) return cue ? inWords(cue.label) : "";
    return cued.flicker ? text("look-at", nameOf(cued)) : text("listen-to", sideOf(cued));
  }

  #colour({ flicker, light }, seconds) {
    if (!this.#frames.canShow(flicker)) return "";
    const level = 0.5 + this.#contrast * (this.#wave((flicker * seconds) % 1) - 0.5);
    return `rgb(${light.map((part) => Math.round(255 * toValue(part * level))).join(" ")})`;
  }
}
