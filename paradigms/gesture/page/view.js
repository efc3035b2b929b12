// Eyes that make the cued gesture, as in a mirror: the left eye is on the left.

import { $ } from "../../dom.js";

const EYE = `<g class="open"><path d="M4 18Q24-4 44 18Q24 40 4 18Z"/><circle cx="24" cy="18" r="5"/></g>
  <path class="shut" d="M4 16Q24 34 44 16M13 23l-3 6M24 25v7M35 23l3 6"/>`;
const EYES = `<svg id="eyes" viewBox="0 0 100 36" aria-hidden="true">
  <g id="left-eye">${EYE}</g><g id="right-eye" transform="translate(52)">${EYE}</g>
</svg>`;

export default class {
  constructor(page) {
    page.lamp.insertAdjacentHTML("afterbegin", EYES);
  }

  draw(_, cue, intent) {
    const label = cue?.label ?? intent ?? "";
    const both = /blink|close/.test(label);
    const wink = label.includes("wink");
    $("left-eye").classList.toggle("closed", both || (wink && label.includes("left")));
    $("right-eye").classList.toggle("closed", both || (wink && label.includes("right")));
  }
}
