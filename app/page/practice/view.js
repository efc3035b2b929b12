// The task, its clock and the best so far; between tasks, how the earlier ones went.

import { $, make, write } from "../../dom.js";

const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export default class {
  #state = null;

  constructor(page) {
    page.main.insertAdjacentHTML("beforeend", '<aside id="task"><p id="task-title"></p><b id="task-time"></b><p id="task-more"></p></aside>');
    $("door-text").insertAdjacentHTML("afterend", '<ol id="tasks"></ol>');
  }

  take(state) {
    const { title, attempt, best } = (this.#state = state);
    write("task-title", title);
    write("task-time", clock(attempt.seconds));
    write("task-more", [`Contacts: ${attempt.contacts}`, best && `Best: ${best}`].filter(Boolean).join("\n"));
    $("task").className = attempt.finished ? "finished" : "";
    if (!state.began) this.#list(`Next: ${title}`);
  }

  lost(how) {
    if (how !== "ended" || !this.#state) return;
    const { title, attempt, score } = this.#state;
    this.#list(`${title}: ${attempt.finished ? score : "not finished"}`);
  }

  #list(last) {
    $("tasks").replaceChildren(...[...this.#state.earlier, last].map((line) => make("li", "", line)));
  }
}
