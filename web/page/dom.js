// Build elements. Text only ever goes into text nodes, so tags and file names cannot become markup.

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";
const TOAST_MS = 8000;

// `selector` is a name with classes, as in "button.round". A property whose name starts with "on" is a listener.
export function el(selector, properties = {}, ...children) {
  const [name, ...classes] = selector.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(properties)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value === true) element.setAttribute(key, "");
    else if (value !== false && value != null) element.setAttribute(key, value);
  }
  return fill(element, ...children);
}

// Replace an element's children, leaving out false, null and "". A child that it already has stays in place, and so
// keeps the focus and what was typed into it.
export function fill(element, ...children) {
  const focused = element.contains(document.activeElement) ? document.activeElement : null;
  const nodes = children.flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
  const staying = new Set(nodes);
  for (const child of [...element.childNodes]) {
    if (!staying.has(child)) child.remove();
  }
  let next = element.firstChild;
  for (const node of nodes) {
    if (node === next) next = node.nextSibling;
    else element.insertBefore(node, next);
  }
  if (focused && focused !== document.activeElement) restoreFocus(element, focused);
  return element;
}

// Focus the same element, or the new one that has its data-key, or else the place where it was.
function restoreFocus(container, lost) {
  const { key } = lost.dataset;
  const successor = lost.isConnected ? lost : key && container.querySelector(`[data-key="${CSS.escape(key)}"]`);
  successor?.focus?.({ preventScroll: true });
  if (document.activeElement !== document.body) return;
  container.tabIndex = -1;
  container.focus({ preventScroll: true });
}

// Focus the first Play button of the list; while there is none, or it is about to go, the place of the list.
export function focusResults() {
  const results = document.getElementById("results");
  const place = results.offsetParent ? results : document.getElementById("track");
  const firstPlay = place.ariaBusy !== "true" && place.querySelector(".row button");
  (firstPlay || place).focus();
}

// The listeners of a button that stores something. The second click of a double click, or a key that is held, would
// store it for whatever has taken the button's place.
export const storing = (store) => ({
  onclick({ detail: clicks }) {
    if (clicks <= 1) store();
  },
  onkeydown(event) {
    if (event.repeat && event.key === "Enter") event.preventDefault();
  },
});

const ICONS = {
  play: "M8 5v14l11-7z",
  pause: "M7 5h4v14H7zM13 5h4v14h-4z",
  previous: "M6 6h2v12H6zM19 6v12l-9-6z",
  next: "M16 6h2v12h-2zM5 6v12l9-6z",
};

export function svg(name, attributes = {}, ...children) {
  const element = document.createElementNS(SVG_NAMESPACE, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return fill(element, ...children);
}

export const icon = (name) => svg("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: ICONS[name] }));

// Set an element's text, unless it has it: a screen reader would say it again.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Turn a round button into "play" or "pause".
export function showPlaying(button, playing, subject = "") {
  const label = `${playing ? "Pause" : "Play"} ${subject}`.trim();
  if (button.ariaLabel === label) return;
  fill(button, icon(playing ? "pause" : "play"));
  button.ariaLabel = label;
}

// A drop-down list. `options` maps each value to its text.
export function choice(label, options, value, onchange) {
  const items = Object.entries(options).map(([each, text]) => el("option", { value: each, selected: each === value }, text));
  return el("select", { "aria-label": label, "data-key": label, onchange: ({ target }) => onchange(target.value) }, items);
}

export function notice(title, ...remedy) {
  return el("div.notice", { role: "status" }, el("strong", {}, title), el("p", {}, remedy));
}

export function failure(error, retry) {
  const again = retry && el("button", { onclick: retry }, "Try again");
  return el("div.notice.failed", { role: "alert" }, el("p", {}, sentence(error.message)), again);
}

// Say what limits a list while tracks are outdated. Without a text there is no element.
export function limits(text) {
  return text && el("p.limits", { role: "status" }, sentence(text));
}

export const waiting = (text) => el("p.waiting", { role: "status" }, text);

let toastTimer;
export function toast(message) {
  const box = fill(document.getElementById("toast"), sentence(message));
  box.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => {
    box.hidden = true;
  }, TOAST_MS);
}

// Capitalise the first word, unless it is a file's name or the like.
export function sentence(text) {
  return text.replace(/^[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1));
}
