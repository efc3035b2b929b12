// What to do now, for the paradigms with no stimulus: rest or move, a gesture, a mental task.

import { $, inWords, write } from "./dom.js";

const FULL_ERD = 70; // per cent, for a full bar

export class Cues {
  #paradigm;

  constructor({ paradigm }) {
    this.#paradigm = paradigm;
    $("cue").hidden = false;
    $("cue").dataset.paradigm = paradigm;
    $("erd").hidden = paradigm !== "motor";
  }

  /** Returns the prompt. */
  draw(_, cue, intent) {
    const label = cue?.label ?? intent ?? "";
    $("cue").dataset.kind = cue ? (cue.idle ? "rest" : "act") : intent ? "intent" : "none";
    write("cue-word", inWords(label) || "+");
    write("cue-seconds", cue ? String(Math.ceil(cue.left)) : "");
    $("ring-left").style.strokeDashoffset = cue ? cue.left / cue.seconds - 1 : -1;
    if (this.#paradigm === "gesture") drawEyes(label);
    return "";
  }

  erd(percent) {
    $("erd-bar").style.scale = `${Math.min(Math.max(-(percent ?? 0) / FULL_ERD, 0), 1)} 1`;
    const sign = percent > 0 ? "+" : percent < 0 ? "−" : "";
    write("erd-value", percent === null ? "measuring" : `8–30 Hz power ${sign}${Math.abs(percent)} %`);
  }
}

/** As in a mirror: the left eye is on the left. */
function drawEyes(label) {
  const both = /blink|close/.test(label);
  const wink = label.includes("wink");
  $("left-eye").classList.toggle("closed", both || (wink && label.includes("left")));
  $("right-eye").classList.toggle("closed", both || (wink && label.includes("right")));
}
