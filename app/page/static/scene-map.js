// A robot from above, in metres: a rover on its course, a drone inside its fence, or any other.

import { circle, colour, disc, fillShape, strokeLines, towards } from "./pen.js";

const FOLLOW_SPAN = 5; // metres
const WIDEST = 12; // metres to each side
const FARTHEST = 3; // a longer range is not drawn
const NEAR = 0.3; // a range this close to the robot's edge is marked
const GAUGE_SHARE = 0.16;

export function drawMap(pen, scene, trail, follow) {
  const { width, height } = pen.canvas;
  const gauged = scene.height !== null && scene.ceiling;
  const room = gauged ? width * (1 - GAUGE_SHARE) : width;
  const [left, bottom, right, top] = bounds(scene);
  const heading = ((scene.heading ?? 90) * Math.PI) / 180;
  const follows = follow && scene.position && scene.heading !== null;
  const scale = follows ? Math.min(room, height) / FOLLOW_SPAN : 0.94 * Math.min(room / (right - left), height / (top - bottom));
  const unit = Math.min(room, height) / 100 / scale; // a hundredth of the picture, in metres
  pen.save();
  pen.beginPath();
  pen.rect(0, 0, room, height);
  pen.clip();
  pen.translate(room / 2, follows ? 0.65 * height : height / 2);
  pen.scale(scale, -scale);
  if (follows) pen.rotate(Math.PI / 2 - heading);
  const [x, y] = follows ? scene.position : [(left + right) / 2, (bottom + top) / 2];
  pen.translate(-x, -y);

  if (scene.kind) {
    drawFloor(pen, [left, bottom, right, top], unit);
    if (!follows) pen.clip(floor([left, bottom, right, top], unit));
  }
  strokeLines(pen, scene.limits, colour("amber", 0.55), 0.5 * unit, scene.kind ? [1.6 * unit, 1.6 * unit] : []);
  if (scene.goal) drawGoal(pen, scene, unit);
  strokeLines(pen, [trail], colour("blue", 0.45), 0.7 * unit);
  if (scene.position && scene.ranges.length) drawRanges(pen, scene, heading, unit);
  strokeLines(pen, scene.walls, colour("grey"), 1.4 * unit);
  if (scene.kind === "drone") strokeLines(pen, scene.body, colour("blue", 0.3), 0.3 * unit); // where it may really be
  else if (!scene.kind) strokeLines(pen, scene.body, colour("white"), 1.6 * unit);
  if (scene.position) {
    const draw = scene.kind === "drone" ? drawDrone : scene.heading === null ? drawPoint : drawRover;
    draw(pen, scene, heading, unit);
  }
  if (scene.cargo) drawCargo(pen, scene.cargo, 2.2 * unit);
  pen.restore();
  if (gauged) drawHeight(pen, scene, Math.min(room / 2 + (scale * (right - left)) / 2, room));
}

/** A rover's course fills the picture. With none, a wide arena is shown around the rover. */
function bounds({ kind, extent, walls, route, position }) {
  const [x, y] = position ?? [0, 0];
  if (kind !== "rover") return extent;
  if (!walls.length && !route.length) {
    const [left, bottom, right, top] = extent;
    const wide = Math.max(right - left, top - bottom) > 2.2 * WIDEST;
    return wide ? [x - WIDEST, y - WIDEST, x + WIDEST, y + WIDEST] : extent;
  }
  const points = [...walls.flat(), ...route, [0, 0], [x, y]];
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const margin = walls.length ? 0.4 : 1.2;
  return [Math.min(...xs) - margin, Math.min(...ys) - margin, Math.max(...xs) + margin, Math.max(...ys) + margin];
}

function floor([left, bottom, right, top], unit) {
  const path = new Path2D();
  path.roundRect(left, bottom, right - left, top - bottom, 2 * unit);
  return path;
}

function drawFloor(pen, [left, bottom, right, top], unit) {
  pen.fillStyle = colour("surface", 0.6);
  pen.fill(floor([left, bottom, right, top], unit));
  const step = 10 ** Math.max(0, Math.ceil(Math.log10(Math.max(right - left, top - bottom) / 25)));
  const lines = [];
  for (let x = step * Math.ceil(left / step); x < right; x += step) lines.push([[x, bottom], [x, top]]);
  for (let y = step * Math.ceil(bottom / step); y < top; y += step) lines.push([[left, y], [right, y]]);
  strokeLines(pen, lines, colour("rule", 0.45), 0.2 * unit);
}

function drawGoal(pen, { goal, route, done }, unit) {
  if (route.length > 1) strokeLines(pen, [[[0, 0], ...route]], colour("green", 0.4), 0.6 * unit, [0.01 * unit, 2 * unit]);
  disc(pen, goal, goal[2], colour("green", done ? 0.55 : 0.18));
  strokeLines(pen, [circle(goal, goal[2]), circle(goal, goal[2] / 3)], colour("green"), 0.6 * unit);
}

function drawRanges(pen, { position, ranges, radius }, heading, unit) {
  const ends = ranges.map((range, n) => towards(position, heading + (2 * Math.PI * n) / ranges.length, range ?? 0));
  const seen = ends.filter((_, n) => ranges[n] !== null && ranges[n] < FARTHEST);
  strokeLines(pen, seen.map((end) => [position, end]), colour("blue", Math.min(0.35, 13 / ranges.length)), 0.25 * unit);
  ranges.forEach((range, n) => {
    if (range !== null && range < (radius ?? 0) + NEAR) disc(pen, ends[n], 1.3 * unit, colour("amber"));
  });
}

function drawPoint(pen, { position }, _, unit) {
  disc(pen, position, 2.5 * unit, colour("blue"));
}

function drawRover(pen, { position, radius }, heading, unit) {
  const size = Math.max(radius ?? 0, 3 * unit);
  const at = (turn, length) => towards(position, heading + turn, length * size);
  fillShape(pen, [position, at(0.3, 3.4), at(0, 3.6), at(-0.3, 3.4)], colour("light", 0.14));
  disc(pen, position, size, colour("blue"));
  fillShape(pen, [at(0, 0.85), at(2.4, 0.75), at(Math.PI, 0.25), at(-2.4, 0.75)], colour("night"));
}

function drawDrone(pen, { position, height }, heading, unit) {
  const size = (4 + 1.2 * Math.min(height ?? 0, 2)) * unit;
  const rotors = [1, -1, 3, -3].map((n) => towards(position, heading + (n * Math.PI) / 4, size));
  const at = (turn, length) => towards(position, heading + turn, length * size);
  fillShape(pen, [position, at(0.3, 3), at(0, 3.2), at(-0.3, 3)], colour("light", 0.14));
  strokeLines(pen, rotors.map((rotor) => [position, rotor]), colour("white"), 0.9 * unit);
  rotors.forEach((rotor, n) => disc(pen, rotor, 0.52 * size, colour(n < 2 ? "blue" : "grey", height > 0.05 ? 0.9 : 0.45)));
  disc(pen, position, 0.36 * size, colour("white"));
}

function drawCargo(pen, place, size) {
  fillShape(pen, circle(place, size, 4), colour("amber"));
}

/** A side view: the floor, the ceiling, the drone's height and the object's. In pixels. */
function drawHeight(pen, { height, ceiling, cargo }, from) {
  const [width, tall] = [GAUGE_SHARE * pen.canvas.width, pen.canvas.height];
  const [x, unit] = [from + 0.35 * width, Math.min(tall / 100, width / 26)];
  const y = (metres) => tall * (0.88 - (0.76 * Math.min(metres, 1.1 * ceiling)) / ceiling);
  const across = (metres, half) => [[x - half * unit, y(metres)], [x + half * unit, y(metres)]];
  strokeLines(pen, [[[x, y(0)], [x, y(ceiling)]]], colour("surface"), 2 * unit);
  strokeLines(pen, [[[x, y(0)], [x, y(height)]]], colour("blue"), 2 * unit);
  strokeLines(pen, [across(0, 6)], colour("grey"), 0.6 * unit);
  strokeLines(pen, [across(ceiling, 6)], colour("amber", 0.7), 0.5 * unit, [1.5 * unit, 1.5 * unit]);
  strokeLines(pen, [across(height, 3.5)], colour("white"), 1.4 * unit);
  if (cargo) drawCargo(pen, [x + 6.5 * unit, y(cargo[2])], 2 * unit);
  Object.assign(pen, { font: `${4.5 * unit}px system-ui`, textAlign: "center", fillStyle: colour("grey") });
  pen.fillText(`${ceiling.toFixed(1)} m`, x, y(ceiling) - 3 * unit);
  Object.assign(pen, { textAlign: "left", fillStyle: colour("white") });
  pen.fillText(`${height.toFixed(1)} m`, x + 2.5 * unit, y(height) + 7 * unit);
}
