// Draws the newest scene on the page's canvas. Each message replaces some keys of the state.

import { PALETTE } from "./pen.js";
import { drawArm } from "./scene-arm.js";
import { drawMap } from "./scene-map.js";

const TRAIL_STEP = 0.04; // metres
const TRAIL_POINTS = 600;
const FEWEST_MS = 50; // between two drawings

const state = { canvas: null, follow: false, size: [0, 0], scene: null, trail: [] };
let due = false;
let drawnAt = 0;

onmessage = ({ data }) => {
  Object.assign(PALETTE, data.palette);
  Object.assign(state, data);
  const [last, now] = [state.trail.at(-1), data.scene?.position];
  if (now && (!last || Math.hypot(now[0] - last[0], now[1] - last[1]) > TRAIL_STEP)) {
    state.trail = [...state.trail.slice(1 - TRAIL_POINTS), now];
  }
  if (!due) setTimeout(draw, drawnAt + FEWEST_MS - performance.now());
  due = true;
};

function draw() {
  [due, drawnAt] = [false, performance.now()];
  const { canvas, follow, size: [width, height], scene, trail } = state;
  if (!scene || !width || !height) return;
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.lineCap = pen.lineJoin = "round";
  if (scene.joints.length) drawArm(pen, scene);
  else drawMap(pen, scene, trail, follow);
}
