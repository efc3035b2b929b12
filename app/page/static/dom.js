// Text from the session only ever goes through textContent, so it stays text.

export const $ = (id) => document.getElementById(id);

export function make(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

export function write(id, text) {
  const element = $(id);
  if (element.textContent !== text) element.textContent = text;
}

/** A label as a person would write it: "double-blink" becomes "Double blink". */
export function inWords(label) {
  const words = label.replace(/(?<=\D)[-_]/g, " ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}
