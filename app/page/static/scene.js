// The robot, drawn between the targets. A worker draws it, and only when it has changed, so that
// the thread that times the flickers never waits for it.

import { $, inWords } from "./dom.js";

const MOST_PIXELS = 1_200_000;
const COLOURS = ["night", "surface", "rule", "grey", "white", "light", "blue", "green", "amber"];

export class Stage {
  #worker = new Worker(new URL("scene-worker.js", import.meta.url), { type: "module" });
  #task = "";

  constructor(mode) {
    const canvas = $("scene").transferControlToOffscreen();
    const style = getComputedStyle(document.documentElement);
    const palette = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
    this.#worker.postMessage({ canvas, palette, follow: mode === "follow" }, [canvas]);
    new ResizeObserver(([{ contentRect: { width, height } }]) => {
      const scale = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / (width * height)));
      this.#worker.postMessage({ size: [Math.round(width * scale), Math.round(height * scale)] });
    }).observe($("scene"));
  }

  restart() {
    this.#worker.postMessage({ trail: [] });
  }

  scene(scene) {
    if (!scene.extent && !scene.joints.length) return;
    document.body.classList.toggle("staged", true);
    document.body.classList.toggle("drawn", true);
    this.#task = inWords(scene.task);
    this.#worker.postMessage({ scene });
  }

  /** Returns the prompt: the course's task, unless a cue has something to say. */
  draw(_, cue) {
    return cue ? "" : this.#task;
  }
}
