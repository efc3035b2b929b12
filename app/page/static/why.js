// In a few words: what the robot does, or why it does nothing. And each command's evidence.

import { $, inWords, make, write } from "./dom.js";
import { text } from "./texts.js";

/** The gate's reason without its advice to the operator. */
function words({ state, reason, wanted, moving }, hasTargets) {
  if (moving) return inWords(moving);
  if (state === "STOPPED") return text("why-stopped", reason.split(";")[0]);
  if (state === "HOLD") return text("why-hold", reason);
  if (state === "ARMED") return wanted || reason.includes(" refused: ") ? inWords(reason) : text(hasTargets ? "why-look" : "why-ready");
  const unready = reason.split("cannot arm: ")[1];
  return unready ? text("why-unready", unready) : text("why-disarmed");
}

export class Why {
  #hasTargets;
  #rows = new Map();

  /** Where no target shows a label's command, a list does. */
  constructor({ targets, commands, role }) {
    this.#hasTargets = targets.length > 0;
    if (this.#hasTargets || role !== "wearer") return;
    for (const [label, command] of Object.entries(commands)) {
      const row = make("li", "", inWords(label));
      row.append(make("b", "", inWords(command)), evidenceBar());
      this.#rows.set(label, row);
      $("legend").append(row);
    }
  }

  gate(gate) {
    write("why", words(gate, this.#hasTargets));
    $("why").className = gate.moving ? "moving" : gate.state === "ARMED" && gate.wanted ? "HOLD" : gate.state;
  }

  decision(decision) {
    for (const [label, row] of this.#rows) showEvidence(row, label, decision);
  }
}

export function evidenceBar() {
  const bar = make("span", "evidence");
  bar.append(make("i", ""));
  return bar;
}

/** Fills the bar inside `element`. It is full where the evidence reaches the threshold. */
export function showEvidence(element, label, { intent, best, evidence }) {
  const bar = element.querySelector(".evidence");
  bar.firstChild.style.scale = `${intent === label ? 1 : (evidence[label] ?? 0)} 1`;
  bar.classList.toggle("leading", best === label);
  bar.classList.toggle("full", intent === label);
}
