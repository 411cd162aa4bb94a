// Build elements. Text only ever goes into text nodes, so tags and file names cannot become markup.

export function el(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(properties)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  return fill(element, ...children);
}

// Replace an element's children. Focus returns to the new element that has the same data-key.
export function fill(element, ...children) {
  const key = element.contains(document.activeElement) ? document.activeElement.dataset.key : null;
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
  return element;
}

const ICONS = {
  play: "M8 5v14l11-7z",
  pause: "M7 5h4v14H7zM13 5h4v14h-4z",
  previous: "M6 6h2v12H6zM19 6v12l-9-6z",
  next: "M16 6h2v12h-2zM5 6v12l9-6z",
};

export function icon(name) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", ICONS[name]);
  svg.append(path);
  return svg;
}

// Turn a round button into "play" or "pause".
export function showPlaying(button, playing, subject = "") {
  const label = `${playing ? "Pause" : "Play"} ${subject}`.trim();
  if (button.ariaLabel !== label) fill(button, icon(playing ? "pause" : "play")).ariaLabel = label;
  return button;
}

export function notice(title, ...remedy) {
  return el("div.notice", { role: "status" }, el("strong", {}, title), el("p", {}, remedy));
}

export function failure(error, retry) {
  const again = retry && el("button", { onclick: retry }, "Try again");
  return el("div.notice.failed", { role: "alert" }, el("p", {}, sentence(error.message)), again);
}

export const waiting = (text) => el("p.waiting", { role: "status" }, text);

let toastTimer;
export function toast(message) {
  const box = fill(document.getElementById("toast"), sentence(message));
  box.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (box.hidden = true), 8000);
}

const sentence = (text) => text.replace(/^[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1));
