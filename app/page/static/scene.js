// The robot, drawn between the targets. It is drawn only when it has changed, on a canvas whose
// size is fixed by the layout, so that it takes no frame from the flickers.

import { $ } from "./dom.js";
import { drawArm } from "./scene-arm.js";
import { drawMap } from "./scene-map.js";

const TRAIL_STEP = 0.04; // metres
const TRAIL_POINTS = 600;
const MOST_PIXELS = 1_200_000;

export class Stage {
  #canvas = $("scene");
  #pen = this.#canvas.getContext("2d");
  #follow;
  #scene = null;
  #trail = [];
  #stale = false;

  constructor(mode) {
    this.#follow = mode === "follow";
    new ResizeObserver(([{ contentRect: { width, height } }]) => {
      const scale = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / (width * height)));
      this.#canvas.width = width * scale;
      this.#canvas.height = height * scale;
      this.#stale = true;
    }).observe(this.#canvas);
  }

  restart() {
    this.#trail = [];
  }

  scene(scene) {
    if (!scene.extent && !scene.joints.length) return;
    const [last, now] = [this.#trail.at(-1), scene.position];
    if (now && (!last || Math.hypot(now[0] - last[0], now[1] - last[1]) > TRAIL_STEP)) {
      this.#trail.push(now);
      if (this.#trail.length > TRAIL_POINTS) this.#trail.shift();
    }
    if (!this.#scene) document.body.classList.add("staged", "drawn");
    this.#scene = scene;
    this.#stale = true;
  }

  /** Returns the prompt: the course's task, unless a cue has something to say. */
  draw(_, cue) {
    const [scene, pen] = [this.#scene, this.#pen];
    if (scene && this.#stale && this.#canvas.width && this.#canvas.height) {
      this.#stale = false;
      pen.reset();
      pen.lineCap = pen.lineJoin = "round";
      if (scene.joints.length) drawArm(pen, scene);
      else drawMap(pen, scene, this.#trail, this.#follow);
    }
    return cue || !scene?.task ? "" : scene.task[0].toUpperCase() + scene.task.slice(1);
  }
}
