// The needs board. The session says what to flash; the page says in which frame it did.

import { $, make, write } from "../../dom.js";

const BOARD = `<section id="board">
  <div id="heading"></div><div id="cards"></div><div id="choice" hidden></div>
</section>`;
const CALLS = `<section id="alarm">
  <h1 id="alarm-text" role="alert"></h1>
  <ul id="waiting"></ul>
  <button id="acknowledge" class="large"><span id="acknowledge-text"></span> <kbd>Enter</kbd></button>
</section>`;

function card(caption, picture) {
  const element = make("div", "card");
  const face = make("div", "face");
  if (picture) face.append(Object.assign(make("img", ""), { src: new URL(picture, import.meta.url), alt: "" }));
  const words = make("span", "", caption);
  const longest = Math.max(...caption.split(/\s+/).map((word) => word.length));
  words.style.setProperty("--letters", Math.max(longest, caption.length / 3, caption.length < 4 ? 2 : 7));
  face.append(words);
  face.classList.toggle("short", !picture && caption.length < 4);
  element.append(face);
  return element;
}

export default class {
  #page;
  #setup;
  #view = { choice: null, outcome: null, prompt: "", waiting: [] };
  #isCarer;
  #state = ""; // in words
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
    this.#isCarer = page.role === "carer";
    this.showsCues = setup.flashes || this.#isCarer;
    this.warning = setup.flashes && !this.#isCarer ? "flashes" : "sound";
    page.main.insertAdjacentHTML("beforeend", BOARD);
    document.body.insertAdjacentHTML("beforeend", CALLS);
    $("reason").insertAdjacentHTML("afterend", '<span id="last-choice"></span>');
    $("door-title").insertAdjacentHTML("beforebegin", '<p id="door-state" hidden></p>');
    write("acknowledge-text", setup.phrases.acknowledge);
    $("acknowledge").onclick = () => this.#acknowledge();
    $("board").classList.toggle("choices-only", !setup.flashes && !this.#isCarer);
    $("choice").style.setProperty("--cancel", `${setup.cancel_seconds}s`);
    $("waiting").dataset.empty = setup.phrases.nothing;
    setInterval(() => this.#showCalls(), 10_000); // the minutes go on
    this.#showCalls();
  }

  take(view) {
    const before = this.#view;
    if (JSON.stringify(view.cells) !== JSON.stringify(before.cells)) {
      this.#cards = view.captions.map((caption, n) => card(caption, this.#picture(view.cells[n])));
      $("cards").style.setProperty("--columns", view.columns);
      $("cards").replaceChildren(...this.#cards);
    }
    write("heading", view.heading);
    this.#cards.forEach((element, n) => element.classList.toggle("cued", n === view.target));
    $("board").classList.toggle("paused", !view.working);
    $("choice").hidden = view.choice === null;
    $("choice").className = view.outcome ?? "";
    if (view.choice !== null && (view.choice !== before.choice || view.said !== before.said)) {
      $("choice").replaceChildren(card(view.said, this.#picture(view.cells[view.choice])));
      if (!this.#isCarer) this.#announce(view.said, 660);
    } else if (view.outcome !== before.outcome && ["cancelled", "failed"].includes(view.outcome)) {
      if (!this.#isCarer) this.#announce(view.prompt, 330);
    }
    if (view.outcome === "confirmed" && before.outcome !== "confirmed" && !view.step) {
      write("last-choice", `${view.said} · ${this.#time(Date.now())}`); // for a carer who comes later
    }
    const isNew = ([said]) => !before.waiting.some(([known]) => known === said);
    if (this.#isCarer && view.waiting.some(isNew)) this.#announce(view.waiting.findLast(isNew)[0], 660);
    this.#view = view;
    this.#reliedOn ||= view.working;
    this.#call = view.alarm;
    this.#showCalls();
  }

  gate({ state }) {
    this.#state = this.#setup.phrases[this.#setup.states[state]];
    write("door-state", this.#state); // the space bar leads back to the warning
    $("door-state").hidden = state !== "STOPPED";
    return this.#setup.english ? undefined : this.#state;
  }

  key(name) {
    if (name === "backspace") this.#page.send("cancel");
    // At the warning, Enter starts the page, and must not answer a call that nobody has read.
    else if (name === "enter" && !$("acknowledge").hidden && (this.#lost || !this.#page.main.hidden)) this.#acknowledge();
    else return false;
    return true;
  }

  /** A call goes on sounding after the session has ended. Only another window takes it over. */
  lost(how) {
    if (how === null) clearTimeout(this.#downTimer);
    else if (how === "replaced") this.#call = null;
    else if (how === "broken" && this.#reliedOn && !this.#lost) {
      this.#downTimer = setTimeout(() => {
        this.#down = true;
        this.#showCalls();
      }, 1000 * this.#setup.down_seconds);
    }
    this.#lost = how !== null;
    this.#showCalls();
  }

  #acknowledge() {
    this.#page.send("acknowledge");
    this.#down = false;
    if (this.#lost) [this.#call, this.#view.waiting] = [null, []];
    this.#showCalls();
  }

  #showCalls() {
    const { phrases } = this.#setup;
    const alarm = [this.#call, this.#down && phrases.down].filter(Boolean).join(", ");
    const waiting = this.#view.waiting.map(([said, since]) => {
      const minutes = Math.max(0, Math.floor((Date.now() / 1000 - since) / 60));
      const item = make("li", "", said);
      item.append(make("small", "", `${this.#time(1000 * since)} · ${phrases.minutes.replace("{}", minutes)}`));
      return item;
    });
    $("waiting").replaceChildren(...waiting);
    $("acknowledge").hidden = !alarm && !waiting.length;
    $("alarm").hidden = $("acknowledge").hidden && (!this.#isCarer || this.#lost);
    $("alarm").classList.toggle("sounding", Boolean(alarm));
    write("alarm-text", alarm);
    this.#page.sound.alarm(Boolean(alarm));
  }

  #picture(cell) {
    return Object.hasOwn(this.#setup.pictures, cell) ? this.#setup.pictures[cell] : null;
  }

  #time(ms) {
    const { english, language } = this.#setup;
    return new Date(ms).toLocaleTimeString(english ? [] : language.split("-")[0], { timeStyle: "short" });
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
    return this.#isCarer ? this.#state : this.#view.prompt;
  }

  #announce(text, pitch) {
    if (!this.#setup.speak) return;
    this.#page.sound.chime(pitch);
    this.#page.sound.say(text, this.#setup.language);
  }
}
