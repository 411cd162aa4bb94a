// A control for every filter that the server declares, and a button to remove each one that is active.

import { latestOnly } from "./api.js";
import { DECLARED_FILTERS } from "./api/declared.js";
import { checkControl } from "./controls.js";
import { el, fill, focusResults, sentence, setText } from "./dom.js";
import { matchesSomething, offeredValues, subjectOf, valueMeant } from "./filter-values.js";
import { matchFilter } from "./question.js";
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
  const properties = { type: "button", "aria-label": label, title: label, "data-key": label, onclick: remove };
  return el("button.removal", properties, el("span", {}, text), "×");
}

// An address may hold a name that the library lacks, or has lost.
function activeFilter(filter, value) {
  const button = removal(filter, value, `${filter.label}: ${valueText(filter, value)}`);
  const remark = (matches) => matches || button.firstChild.append(" (matches nothing)");
  if (subjectOf(filter)) matchesSomething(filter, value).then(remark, () => {});
  button.classList.toggle("in-chips", isInChips(filter, value));
  return button;
}

// A phone lists these too, since its chips may be scrolled out of sight.
function isInChips({ name }, value) {
  return [matchFilter(), "without"].includes(name) && families.has(value);
}

// Beside "any of", "only" or "mostly", the switch alone would look as if it went by that.
function isInSwitch({ name }, value) {
  return name === "drums" && (value === "false" || (value === "true" && matchFilter() === "instrument"));
}

function listControl(filter) {
  const latest = latestOnly();
  const list = el("datalist", { id: `choices-${filter.name}` });
  const refusal = el("p.hint.failed", { role: "alert" });
  const removals = el("div");
  const input = el("input", {
    type: "text", list: list.id, placeholder: "Add one", autocomplete: "off",
    onfocus: offer, oninput: offer, onchange: add,
  });
  function offer() {
    const showOffers = (values) => fill(list, values.map((value) => el("option", { value })));
    setText(refusal, "");
    latest(() => offeredValues(filter, input.value), showOffers, () => {});
  }
  async function add() {
    const typed = input.value.trim();
    if (!typed) return;
    try {
      const value = await valueMeant(filter, typed);
      if (input.value.trim() === typed) input.value = "";
      go({ [filter.name]: [...new Set([...valuesOf(filter), value])] });
    } catch (error) {
      setText(refusal, sentence(error.message));
      box.open = true; // the click that ended the typing may have closed it
    }
  }
  const show = () => fill(removals, valuesOf(filter).map((value) => removal(filter, value, value)));
  return { input, show, extras: [list, refusal, removals] };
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
  let shown;
  input.addEventListener("change", () => {
    if (input.reportValidity()) go({ [filter.name]: isTime ? secondsIn(input.value) : input.value });
  });
  function show() {
    const value = state()[filter.name];
    if (value === shown) return; // or the change of another filter would wipe what is being typed
    shown = value;
    input.value = isTime ? valueText(filter, value) : value;
  }
  return { input, show };
}

// The controls are made once and then kept, since a change comes just as the focus moves to the next.
function field(filter) {
  if (filter.kind === "flag") return el("div.flag", { title: filter.help }, checkControl(filter.label, filter.name));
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
    .filter((value) => !isInSwitch(filter, value))
    .map((value) => activeFilter(filter, value)));
  const count = active.filter((button) => !button.matches(".in-chips")).length;
  fill(summary, count ? `Filters: ${count}` : "Filters…");
  fill(activeBox, active);
  if (!active.length && activeBox === document.activeElement) focusResults();
  activeBox.hidden = !active.length;
  controls.forEach((show) => show());
}

export function startFilters() {
  fill(box, summary, panel);
  watch(["match", ...FILTERS], draw);
  box.addEventListener("toggle", () => {
    if (!controls.length) fill(panel, chipsLast(DECLARED_FILTERS).map(field));
  });
  addEventListener("pointerdown", ({ target }) => {
    if (!box.contains(target)) box.open = false;
  });
  addEventListener("keydown", ({ key }) => {
    if (key !== "Escape" || !box.open) return;
    box.open = false;
    summary.focus();
  });
}
