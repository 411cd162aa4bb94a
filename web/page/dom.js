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

// Replace an element's children, leaving out false, null and "".
// Focus returns to the new element that has the same data-key.
export function fill(element, ...children) {
  const focusedKey = element.contains(document.activeElement) ? document.activeElement.dataset.key : null;
  const present = children.flat(Infinity).filter((child) => child || child === 0);
  element.replaceChildren(...present);
  if (focusedKey) {
    const successor = element.querySelector(`[data-key="${CSS.escape(focusedKey)}"]`);
    successor?.focus({ preventScroll: true });
  }
  return element;
}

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

export function numberField(label, value, onchange, { min = 1, placeholder } = {}) {
  const input = el("input", {
    type: "number", min, value, placeholder, "data-key": label,
    onchange: ({ target }) => target.reportValidity() && onchange(target.value),
  });
  return el("label.field", {}, el("span", {}, label), input);
}

export function checkField(label, checked, onchange) {
  const input = el("input", { type: "checkbox", checked, "data-key": label, onchange: ({ target }) => onchange(target.checked) });
  return el("label.check", {}, input, label);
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
