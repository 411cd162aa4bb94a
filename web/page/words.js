// Times, counts and names as the page shows them.

export function clock(seconds) {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (number) => String(number).padStart(2, "0");
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

export const counted = (number, noun) => `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;

const pathParts = (track) => track.path.split(/[\\/]/);

export const title = (track) => track.title ?? pathParts(track).at(-1).replace(/\.[^.]*$/, "");

export const byline = (track) => [track.artists.join(", "), track.album].filter(Boolean).join(" · ") || pathParts(track).at(-2);

export const families = new Map(); // every name, with its family or null; app.js fills it

// Leave out a family whose member is there.
export const mostSpecific = (names) => names.filter((name) => !names.some((other) => families.get(other) === name));

const HUES = {
  drums: 38, voice: 355, piano: 255, organ: 285, accordion: 320, synthesizer: 305, harp: 205, banjo: 110,
  guitar: 145, bass: 275, strings: 15, brass: 80, woodwinds: 185, mallets: 230,
};

// Give an element the colour of an instrument's family.
export function tinted(element, name) {
  const group = families.get(name) ?? name;
  element.style.setProperty("--hue", Object.hasOwn(HUES, group) ? HUES[group] : 165);
  return element;
}
