// The paradigm's stimulus: a moon to close the eyes by, and a sun to open them by.

export default class {
  #sign = document.createElement("div");

  constructor(page) {
    this.#sign.id = "sign";
    this.#sign.style.fontSize = "16vmin";
    page.lamp.prepend(this.#sign);
  }

  /** Called for each frame. Returns the line at the top of the page. */
  draw(ms, cue, intent) {
    const sign = (cue?.label ?? intent) === "closed" ? "☾" : "☀";
    if (this.#sign.textContent !== sign) this.#sign.textContent = sign;
    return "Close your eyes to light the lamp";
  }
}
