// The needs board. The session says what to flash; the page says in which frame it did.

import { $, make, write } from "./dom.js";

function card(caption, picture) {
  const element = make("div", "card");
  const face = make("div", "face");
  if (picture) face.append(Object.assign(make("img", ""), { src: picture, alt: "" }));
  const words = make("span", "", caption);
  const longest = Math.max(...caption.split(/\s+/).map((word) => word.length));
  words.style.setProperty("--letters", Math.max(longest, caption.length / 3, 7));
  face.append(words);
  element.append(face);
  return element;
}

export class Board {
  #setup;
  #sound;
  #shown;
  #view = { choice: null, outcome: null, prompt: "" };
  #cards = [];
  #flash = null;

  /** `shown` is called with a flash's number and the time of its first frame. */
  constructor(setup, sound, shown) {
    this.#setup = setup;
    this.#sound = sound;
    this.#shown = shown;
    $("board").hidden = false;
    $("board").lang = $("prompt").lang = $("alarm").lang = setup.language;
    $("choice").style.setProperty("--cancel", `${setup.cancel_seconds}s`);
  }

  take(view) {
    if (!this.#cards.length) {
      this.#cards = view.captions.map((caption, n) => card(caption, this.#setup.pictures[n]));
      $("cards").style.setProperty("--columns", view.columns);
      $("cards").append(...this.#cards);
    }
    this.#cards.forEach((element, n) => element.classList.toggle("cued", n === view.target));
    $("board").classList.toggle("paused", !view.working);
    $("choice").hidden = view.choice === null;
    $("choice").className = view.outcome ?? "";
    if (view.choice !== null && view.choice !== this.#view.choice) {
      $("choice").replaceChildren(card(view.captions[view.choice], this.#setup.pictures[view.choice]));
      this.#announce(view.captions[view.choice], 660);
    } else if (view.outcome !== this.#view.outcome && ["cancelled", "failed"].includes(view.outcome)) {
      this.#announce(view.prompt, 330);
    }
    if (view.outcome === "confirmed" && this.#view.outcome !== "confirmed") {
      const time = new Date().toLocaleTimeString([], { timeStyle: "short" });
      write("last-choice", `${view.captions[view.choice]} · ${time}`); // for a carer who comes later
    }
    this.#view = view;
  }

  flash({ number, lit }) {
    this.#flash = { number, lit, since: null };
  }

  /** A flash that waited while the page was away must not be shown late. */
  interrupt() {
    this.#flash = null;
  }

  /** Returns the prompt. */
  draw(ms) {
    const flash = this.#flash;
    if (flash && flash.since === null) {
      flash.since = ms;
      this.#shown(flash.number, ms);
    }
    const lit = flash && ms - flash.since < 1000 * this.#setup.flash_seconds ? flash.lit : [];
    this.#cards.forEach((element, n) => element.classList.toggle("lit", lit.includes(n)));
    $("choice").firstChild?.classList.toggle("lit", lit.includes(this.#view.choice));
    return this.#view.prompt;
  }

  #announce(text, pitch) {
    if (!this.#setup.speak) return;
    this.#sound.chime(pitch);
    this.#sound.say(text, this.#setup.language);
  }
}
