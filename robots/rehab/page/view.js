// The patient's screen: the path, the hand, the wanted and the real direction, and the effort.

import { $, inWords, write } from "../../dom.js";

const arrow = (id) => `<g id="${id}"><path d="M0 0H21M15 -5L22 0L15 5"/></g>`;
const SCREEN = `<section id="therapy">
  <svg viewBox="-62 -62 124 124" role="img" aria-label="The path, and the hand on it">
    <polyline id="path"/>
    <g id="hand">${arrow("wanted")}${arrow("real")}<circle r="4.5"/></g>
  </svg>
  <div id="beside">
    <div id="therapy-cue"></div>
    <div id="effort"><div id="effort-level"></div><div id="effort-goal"></div></div>
    <p class="key"><span class="wanted">wanted direction</span><span class="real">real direction</span></p>
    <dl id="counts"></dl>
  </div>
</section>`;
const COUNTS = { "hit rate": "Attempts answered", "catch rate": "With no cue (catch trials)", verdict: "Result", "by key": "Started by the operator" };
const FULL_ERD = 70; // per cent
const WORDS = { rest: "Rest", move: "Try to move", left: "← Left", right: "Right →", done: "Finished" };

export default class {
  showsCues = true;
  drawsScene = true;
  #page;
  #cue = null; // the therapy's own
  #shown; // the cue on the screen

  constructor(page) {
    this.#page = page;
    page.main.insertAdjacentHTML("beforeend", SCREEN);
  }

  scene({ extent, limits, position, heading, facts, values }) {
    const scale = 50 / extent[2];
    const place = ([x, y]) => [x * scale, -y * scale];
    $("path").setAttribute("points", (limits[0] ?? []).map(place).join(" "));
    $("hand").style.display = position ? "" : "none";
    if (position) $("hand").style.translate = place(position).map((at) => `${at}px`).join(" ");
    for (const [id, degrees] of [["wanted", values.wanted], ["real", heading]]) {
      $(id).style.display = degrees === null ? "none" : "";
      $(id).style.rotate = `${-degrees}deg`;
    }
    $("effort").classList.toggle("enough", heading !== null);
    if (values.cue !== null) this.#fill(values.effort === null ? null : values.effort / 2);
    // The counts stand still through a rest, or they would give a catch trial away.
    if (values.cue !== "rest" || this.#cue !== "rest") this.#count(facts);
    this.#cue = values.cue;
  }

  /** In a calibration there is no decoder yet, so the bar shows the ERD. */
  meter(percent) {
    if (this.#cue === null) this.#fill($("therapy").dataset.kind === "act" ? -percent / FULL_ERD : null);
  }

  /** `cue` may be a calibration's, which the therapy does not hear of. */
  draw(_, cue) {
    const label = this.#cue === "done" ? "done" : (cue?.label ?? null);
    if (label === this.#shown) return;
    this.#shown = label;
    this.#fill(null);
    $("therapy").dataset.kind = label === null || label === "done" ? "none" : cue.idle ? "rest" : "act";
    write("therapy-cue", label === null ? "+" : (WORDS[label] ?? inWords(label)));
    if (label !== null && this.#page.role === "wearer") this.#page.sound.chime(cue?.idle === false ? 660 : 440);
  }

  #fill(share) {
    $("effort").style.visibility = share === null ? "hidden" : "visible";
    $("effort-level").style.scale = `${Math.max(0, Math.min(1, share))} 1`;
  }

  #count(facts) {
    const rows = Object.entries(COUNTS).filter(([key]) => key in facts && facts.repetitions !== "0");
    const cell = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
    $("counts").replaceChildren(...rows.flatMap(([key, name]) => [cell("dt", name), cell("dd", facts[key])]));
  }
}
