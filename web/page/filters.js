// A control for every filter that the server declares, and a button to remove each one that is active.

import { DECLARED_FILTERS } from "./api/declared.js";
import { matchFilter } from "./chips.js";
import { el, fill } from "./dom.js";
import { FILTERS, go, state, watch } from "./state.js";
import { clock, families } from "./words.js";

const box = document.getElementById("filters");
const activeBox = document.getElementById("active");
const summary = el("summary.button");
const panel = el("div.panel");
const SWITCH = { "": "Either", true: "Yes", false: "No" };
const TIME_PATTERN = "[0-9]+(:[0-9]+){0,2}([.][0-9]+)?";
const controls = []; // for each control, the function that shows its present value

const valuesOf = ({ name }) => [state()[name]].flat().filter((value) => value !== "");
const secondsIn = (text) => text && text.split(":").reduce((seconds, part) => 60 * seconds + Number(part), 0);

// A value may come from an address that was typed by hand, and is then shown as it is.
function valueText({ kind }, value) {
  if (kind === "time" && /^[0-9]+$/.test(value)) return clock(Number(value));
  if (kind === "switch" && ["true", "false"].includes(value)) return SWITCH[value].toLowerCase();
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
  if (kind === "time") return el("input", { type: "text", pattern: TIME_PATTERN, placeholder: "m:ss", title: "Write 90 or 1:30" });
  const placeholder = kind === "year" ? "" : `${lowest} to ${highest}`;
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

// The controls are made once and then kept, since a change comes just as the focus moves to the next.
function field(filter) {
  const { input, show, extras } = filter.repeats ? listControl(filter) : singleControl(filter);
  controls.push(show);
  show();
  const selector = filter.name.startsWith("min_") ? "div.range-start" : "div";
  return el(selector, { title: filter.help }, el("label.field", {}, el("span", {}, filter.label), input), extras);
}

// What only this panel offers comes first.
function chipsLast(declared) {
  const goesWithChips = ({ name, kind }) => kind === "instrument" || name === "min_share";
  return declared.toSorted((one, other) => goesWithChips(one) - goesWithChips(other));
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
