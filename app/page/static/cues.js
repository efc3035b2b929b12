// What to do now, where there are no targets: the cue as a word, with a countdown.

import { $, inWords, write } from "./dom.js";

export class Cues {
  constructor() {
    $("cue").hidden = false;
  }

  draw(_, cue, intent) {
    $("cue").dataset.kind = cue ? (cue.idle ? "rest" : "act") : intent ? "intent" : "none";
    write("cue-word", inWords(cue?.label ?? intent ?? "") || "+");
    write("cue-seconds", cue ? String(Math.ceil(cue.left)) : "");
    $("ring-left").style.strokeDashoffset = cue ? cue.left / cue.seconds - 1 : -1;
  }
}
