// A control for every filter that the server declares, and a button to remove each one that is active.

import { DECLARED_FILTERS } from "./api/declared.js";
import { matchFilter } from "./chips.js";
import { checkField, el, fill } from "./dom.js";
import { FILTERS, go, state, watch } from "./state.js";
import { clock, families, readClock } from "./words.js";

const box = document.getElementById("filters");
const activeBox = document.getElementById("active");
const summary = el("summary.button");
const panel = el("div.panel");
const SWITCH = { "": "Either", true: "Yes", false: "No" };
const TIME_PATTERN = "[0-9]+(:[0-9]+){0,2}([.][0-9]+)?|[0-9]+ ?h ?([0-9]+ ?m?)?|[0-9]+ ?m ?([0-9]+ ?s?)?|[0-9]+ ?s";
const UNIT_SECONDS = { h: 3600, m: 60, s: 1 };
const controls = []; // for each control, the function that shows its present value

const valuesOf = ({ name }) => [state()[name]].flat().filter((value) => value !== "");

// Read "90", "1:30", "5m" or "1h30". A last number with no unit takes the next smaller.
function secondsIn(text) {
  const [, first, unit, rest] = text.match(/^([0-9]+) ?([hms]) ?([0-9]*)/) ?? [];
  if (unit) return UNIT_SECONDS[unit] * (Number(first) + Number(rest) / 60);
  return text && readClock(text);
}

// A value may come from an address that was typed by hand, and is then shown as it is.
function valueText({ kind }, value) {
  if (kind === "time" && /^[0-9]+$/.test(value)) return clock(Number(value));
  if (["switch", "flag"].includes(kind) && ["true", "false"].includes(value)) return SWITCH[value].toLowerCase();
  return value;
}

function removal(filter, value, text) {
  const remove = () => go({ [filter.name]: valuesOf(filter).filter((each) => each !== value) });
  const label = `Remove ${filter.label}: ${valueText(filter, value)}`;
  return el("button.removal", { type: "button", "aria-label": label, title: label, onclick: remove }, el("span", {}, text), "×");
}

// The chips show the instruments that they set, and the switch shows the drums.
function isShownElsewhere({ name }, value) {
  if (name === "drums") return ["true", "false"].includes(value);
  return [matchFilter(), "without"].includes(name) && families.has(value) && value !== "drums";
}

function listControl(filter) {
  const choices = filter.kind === "instrument" ? [...families.keys()] : filter.choices;
  const list = el("datalist", { id: `choices-${filter.name}` }, choices.map((value) => el("option", { value })));
  const input = el("input", { type: "text", list: list.id, placeholder: "Add one", autocomplete: "off" });
  const removals = el("div");
  input.addEventListener("change", () => {
    const value = input.value.trim();
    input.value = "";
    if (value) go({ [filter.name]: [...new Set([...valuesOf(filter), value])] });
  });
  const show = () => fill(removals, valuesOf(filter).map((value) => removal(filter, value, value)));
  return { input, show, extras: [list, removals] };
}

function singleInput({ kind, lowest, highest }) {
  if (kind === "switch") return el("select", {}, Object.entries(SWITCH).map(([value, text]) => el("option", { value }, text)));
  if (kind === "time") return el("input", { type: "text", pattern: TIME_PATTERN, placeholder: "m:ss", title: "Write 90, 1:30 or 5m" });
  const placeholder = highest > 1 ? "" : `${lowest} to ${highest}`;
  return el("input", { type: "number", min: lowest, max: highest, step: kind === "year" ? 1 : "any", placeholder });
}

function singleControl(filter) {
  const input = singleInput(filter);
  const isTime = filter.kind === "time";
  input.addEventListener("change", () => {
    if (input.reportValidity()) go({ [filter.name]: isTime ? secondsIn(input.value) : input.value });
  });
  function show() {
    const value = state()[filter.name];
    input.value = isTime ? valueText(filter, value) : value;
  }
  return { input, show };
}

function flagField({ name, label, help }) {
  const control = checkField(label, false, (isOn) => go({ [name]: isOn ? "true" : "" }));
  function show() {
    control.firstChild.checked = state()[name] === "true";
  }
  controls.push(show);
  show();
  return el("div.flag", { title: help }, control);
}

// The controls are made once and then kept, since a change comes just as the focus moves to the next.
function field(filter) {
  if (filter.kind === "flag") return flagField(filter);
  const { input, show, extras } = filter.repeats ? listControl(filter) : singleControl(filter);
  controls.push(show);
  show();
  const selector = filter.name.startsWith("min_") ? "div.range-start" : "div";
  return el(selector, { title: filter.help }, el("label.field", {}, el("span", {}, filter.label), input), extras);
}

// What only this panel offers comes first, and of that, tempo, key and energy.
function chipsLast(declared) {
  const goesWithChips = ({ name, kind }) => kind === "instrument" || name === "min_share";
  const isOfPace = ({ kind }) => ["number", "label", "flag"].includes(kind);
  const place = (filter) => goesWithChips(filter) - isOfPace(filter);
  return declared.toSorted((one, other) => place(one) - place(other));
}

function draw() {
  const active = DECLARED_FILTERS.flatMap((filter) => valuesOf(filter)
    .filter((value) => !isShownElsewhere(filter, value))
    .map((value) => removal(filter, value, `${filter.label}: ${valueText(filter, value)}`)));
  fill(summary, active.length ? `Filters: ${active.length}` : "Filters…");
  fill(activeBox, active);
  activeBox.hidden = !active.length;
  controls.forEach((show) => show());
}

export function startFilters() {
  fill(box, summary, panel);
  watch(FILTERS, draw);
  box.addEventListener("toggle", () => {
    if (!controls.length) fill(panel, chipsLast(DECLARED_FILTERS).map(field));
  });
  addEventListener("pointerdown", ({ target }) => {
    if (!box.contains(target)) box.open = false;
  });
  box.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    box.open = false;
    summary.focus();
  });
}
