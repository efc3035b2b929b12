// Shapes on a canvas, in the page's colours.

export const PALETTE = {}; // page.css's colours, by their names there

export function colour(name, opacity = 1) {
  return PALETTE[name] + Math.round(255 * opacity).toString(16).padStart(2, "0");
}

function trace(pen, points) {
  points.forEach(([x, y], n) => (n ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

export function strokeLines(pen, lines, ink, width, dashes = []) {
  pen.beginPath();
  for (const points of lines) trace(pen, points);
  Object.assign(pen, { strokeStyle: ink, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
}

export function fillShape(pen, points, ink) {
  pen.beginPath();
  trace(pen, points);
  pen.fillStyle = ink;
  pen.fill();
}

export function disc(pen, [x, y], radius, ink) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = ink;
  pen.fill();
}

export function circle([x, y], radius, count = 48) {
  return Array.from({ length: count + 1 }, (_, n) => towards([x, y], (2 * Math.PI * n) / count, radius));
}

export const towards = ([x, y], angle, length) => [x + length * Math.cos(angle), y + length * Math.sin(angle)];
