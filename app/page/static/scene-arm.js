// An arm in perspective, from behind and to one side, so that its left is the wearer's left.

import { circle, colour, disc, fillShape, strokeLines } from "./pen.js";

const TURN = 0.45; // radians round from straight behind
const TILT = 0.42; // and down
const DISTANCE = 4; // in lengths of the arm

export function drawArm(pen, { joints }) {
  const { width, height } = pen.canvas;
  const links = joints.slice(1).map((joint, n) => [joints[n], joint]);
  const length = links.reduce((sum, [a, b]) => sum + Math.hypot(...a.map((v, axis) => v - b[axis])), 0) || 1;
  const size = Math.min(width / 1.7, height / 1.15);

  /** Pixels across and down, and how much larger things look there. Ahead is +y, and right +x. */
  const project = (point) => {
    const [x, y, z = 0] = point.map((v, axis) => (v - joints[0][axis]) / length);
    const across = x * Math.cos(TURN) + y * Math.sin(TURN);
    const away = y * Math.cos(TURN) - x * Math.sin(TURN);
    const near = DISTANCE / (DISTANCE + away * Math.cos(TILT) - z * Math.sin(TILT));
    const up = z * Math.cos(TILT) + away * Math.sin(TILT);
    return [width / 2 + size * near * across, 0.68 * height - size * near * up, near];
  };
  const ring = (share) => circle(joints[0], share * length).map(project);
  const onFloor = ([x, y]) => project([x, y]);

  fillShape(pen, ring(0.7), colour("surface", 0.7));
  const spokes = circle(joints[0], 0.7 * length, 12).map((end) => [onFloor(joints[0]), project(end)]);
  strokeLines(pen, [ring(0.7), ring(0.47), ring(0.23), ...spokes], colour("rule", 0.6), 0.003 * size);
  strokeLines(pen, [spokes[3]], colour("grey", 0.7), 0.005 * size);
  strokeLines(pen, [joints.map(onFloor)], colour("night", 0.8), 0.05 * size);
  strokeLines(pen, [[onFloor(joints.at(-1)), project(joints.at(-1))]], colour("blue", 0.6), 0.005 * size, [0.015 * size, 0.02 * size]);
  fillShape(pen, ring(0.11), colour("rule"));

  const seen = links.map((link, n) => ({ ends: link.map(project), n }));
  const depth = ({ ends: [a, b] }) => a[2] + b[2];
  for (const { ends, n } of seen.sort((a, b) => depth(a) - depth(b))) {
    const thickness = size * (0.085 - (0.04 * n) / links.length) * ends[1][2];
    strokeLines(pen, [ends], colour("night"), 1.15 * thickness);
    strokeLines(pen, [ends], colour("grey"), thickness);
    strokeLines(pen, [ends], colour("white"), 0.55 * thickness);
    if (n) disc(pen, ends[0], 0.62 * thickness, colour("blue"));
    disc(pen, ends[1], 0.68 * thickness, colour(n === links.length - 1 ? "green" : "blue"));
  }
}
