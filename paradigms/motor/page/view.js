// A bar that shows how far the sensorimotor rhythms have fallen below their level at rest.

import { $, write } from "../../dom.js";

const FULL_ERD = 70; // per cent, for a full bar
const BAR = `<div id="erd">
  <div id="erd-track"><div id="erd-bar"></div></div>
  <p><span>as at rest</span><span id="erd-value"></span><span>moving</span></p>
</div>`;

export default class {
  constructor(page) {
    page.cue.insertAdjacentHTML("beforeend", BAR);
  }

  meter(reading) {
    const percent = Math.round(reading);
    $("erd-bar").style.scale = `${Math.min(Math.max(-percent / FULL_ERD, 0), 1)} 1`;
    const sign = percent > 0 ? "+" : percent < 0 ? "−" : "";
    write("erd-value", reading === null ? "measuring" : `8–30 Hz power ${sign}${Math.abs(percent)} %`);
  }
}
