// The needs board. The session says what to flash; the page says in which frame it did.

import { $, make, write } from "../../dom.js";

const BOARD = `<section id="board"><div id="cards"></div><div id="choice" hidden></div></section>`;
const ALARM = `<section id="alarm" role="alert" hidden>
  <h1 id="alarm-text"></h1>
  <button id="acknowledge" class="large"><span id="acknowledge-text"></span> <kbd>Enter</kbd></button>
</section>`;

function card(caption, picture) {
  const element = make("div", "card");
  const face = make("div", "face");
  if (picture) face.append(Object.assign(make("img", ""), { src: new URL(picture, import.meta.url), alt: "" }));
  const words = make("span", "", caption);
  const longest = Math.max(...caption.split(/\s+/).map((word) => word.length));
  words.style.setProperty("--letters", Math.max(longest, caption.length / 3, 7));
  face.append(words);
  element.append(face);
  return element;
}

export default class {
  #page;
  #setup;
  #view = { choice: null, outcome: null, prompt: "" };
  #cards = [];
  #flash = null;
  #call = null; // what the session's alarm sounds for
  #reliedOn = false; // the board has been working
  #lost = false;
  #downTimer = null;
  #down = false; // the page's own alarm, for a session that can no longer raise one

  constructor(page, setup) {
    this.#page = page;
    this.#setup = setup;
    this.showsCues = setup.flashes;
    this.warning = setup.flashes && page.role === "wearer" ? "flashes" : "sound";
    page.main.insertAdjacentHTML("beforeend", BOARD);
    document.body.insertAdjacentHTML("beforeend", ALARM);
    $("reason").insertAdjacentHTML("afterend", '<span id="last-choice"></span>');
    write("acknowledge-text", setup.acknowledge);
    $("acknowledge").onclick = () => this.#acknowledge();
    $("board").classList.toggle("choices-only", !setup.flashes);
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
    this.#reliedOn ||= view.working;
    this.#call = view.alarm;
    this.#showAlarm();
  }

  key(name) {
    if (name === "backspace") this.#page.send("cancel");
    else if (name === "enter" && !$("alarm").hidden) this.#acknowledge();
    else return false;
    return true;
  }

  lost(how) {
    if (how === null) clearTimeout(this.#downTimer);
    else if (how !== "broken") this.#call = null;
    else if (this.#reliedOn && !this.#lost) {
      this.#downTimer = setTimeout(() => {
        this.#down = true;
        this.#showAlarm();
      }, 1000 * this.#setup.down_seconds);
    }
    this.#lost = how !== null;
    this.#showAlarm();
  }

  #acknowledge() {
    this.#page.send("acknowledge");
    this.#down = false;
    if (this.#lost) this.#call = null;
    this.#showAlarm();
  }

  #showAlarm() {
    const alarm = [this.#call, this.#down && this.#setup.down].filter(Boolean).join(", ");
    $("alarm").hidden = !alarm;
    write("alarm-text", alarm);
    this.#page.sound.alarm(Boolean(alarm));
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
      this.#page.shown(flash.number, ms);
    }
    const lit = flash && ms - flash.since < 1000 * this.#setup.flash_seconds ? flash.lit : [];
    this.#cards.forEach((element, n) => element.classList.toggle("lit", lit.includes(n)));
    $("choice").firstChild?.classList.toggle("lit", lit.includes(this.#view.choice));
    return this.#view.prompt;
  }

  #announce(text, pitch) {
    if (!this.#setup.speak) return;
    this.#page.sound.chime(pitch);
    this.#page.sound.say(text, this.#setup.language);
  }
}
