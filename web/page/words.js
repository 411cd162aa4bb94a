// Times, counts and names as the page shows them.

import { DESCRIPTORS, NUMBER_FORMATS } from "./api/declared.js";

export function clock(seconds) {
  const whole = Math.round(seconds);
  const hours = Math.floor(whole / 3600);
  const minutes = Math.floor(whole / 60) % 60;
  const twoDigits = (number) => String(number).padStart(2, "0");
  if (hours) return `${hours}:${twoDigits(minutes)}:${twoDigits(whole % 60)}`;
  return `${minutes}:${twoDigits(whole % 60)}`;
}

// To a tenth of a second, as "1:05.2".
export function exactClock(seconds) {
  const tenths = Math.round(10 * seconds);
  return `${clock(Math.floor(tenths / 10))}.${tenths % 10}`;
}

// Read "1:05.2" or "65.2" as seconds. Anything else gives null.
export function readClock(text) {
  if (!/^\s*(\d+:){0,2}\d+([.,]\d*)?\s*$/.test(text)) return null;
  return text.replace(",", ".").split(":").reduce((seconds, field) => 60 * seconds + Number(field), 0);
}

export const percentage = (share) => `${Math.round(100 * share) || 0}%`;

export function counted(number, noun) {
  const ending = number === 1 ? "" : "s";
  return `${number.toLocaleString()} ${noun}${ending}`;
}

export const semitones = (number) => `${counted(Math.abs(number), "semitone")} ${number > 0 ? "up" : "down"}`;

const pathParts = (track) => track.path.split(/[\\/]/);

const titles = new Map(); // by id, so that a track can be named after it has left the library

// The title, or for want of one the file's name without its suffix.
export function title(track) {
  const text = track.title ?? pathParts(track).at(-1).replace(/\.[^.]*$/, "");
  titles.set(String(track.id), text);
  return text;
}

export const knownTitle = (id) => titles.get(String(id));

export const goneText = (id) => `${knownTitle(id) ? `“${knownTitle(id)}”` : "That track"} is no longer in the library`;

// The artists and album, or for want of them the folder's name.
export function byline(track) {
  const credits = [track.artists.join(", "), track.album].filter(Boolean);
  return credits.join(" · ") || pathParts(track).at(-2);
}

// A number without a unit needs its name.
export function descriptorText(track, name) {
  if (!Object.hasOwn(NUMBER_FORMATS, name)) return track[name];
  const { decimals, unit } = NUMBER_FORMATS[name];
  const number = track[name].toFixed(decimals);
  return unit ? `${Number(number)} ${unit}` : `${name} ${number}`;
}

// The descriptors that a track has a value for.
export function descriptorTexts(track, remarkOn = () => "") {
  return DESCRIPTORS.filter((name) => track[name] != null).map((name) => descriptorText(track, name) + remarkOn(name));
}

export const families = new Map(); // every name, with its family or null; app.js fills it

// Leave out a family whose member is there.
export function mostSpecific(names) {
  const hasMember = (family) => names.some((name) => families.get(name) === family);
  return names.filter((name) => !hasMember(name));
}

export const TRUST = { good: "usually right", fair: "often right", weak: "often wrong", taught: "taught by you" };

const TAUGHT_HUE = 165;
const HUES = {
  drums: 38, voice: 355, piano: 255, organ: 285, accordion: 320, synthesizer: 305, harp: 205, choir: 335,
  harpsichord: 60, banjo: 110,
  guitar: 145, bass: 275, strings: 15, brass: 80, woodwinds: 185, mallets: 230,
};

// Give an element the colour of an instrument's family.
export function tinted(element, name, property = "--hue") {
  const group = families.get(name) ?? name;
  const hue = Object.hasOwn(HUES, group) ? HUES[group] : TAUGHT_HUE;
  element.style.setProperty(property, hue);
  return element;
}
