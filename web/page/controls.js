// Controls that each show and set one part of the state. Make one once and keep it: a change comes just as the focus
// moves on, and a control that was made anew would not get it.

import { choice, el } from "./dom.js";
import { go, watch } from "./state.js";

export function numberControl(label, name, placeholder) {
  const input = el("input", {
    type: "number", min: 1, placeholder,
    onchange() {
      if (input.reportValidity()) go({ [name]: input.value });
    },
  });
  watch([name], (current) => {
    input.value = current[name];
  });
  return el("label.field", {}, el("span", {}, label), input);
}

export function checkControl(label, name) {
  const input = el("input", { type: "checkbox", onchange: () => go({ [name]: input.checked ? "true" : "" }) });
  watch([name], (current) => {
    input.checked = current[name] === "true";
  });
  return el("label.check", {}, input, label);
}

// `options` maps each value to its text, and `alsoChanges` is what any choice changes besides.
export function choiceControl(label, name, options, alsoChanges = {}) {
  const select = choice(label, options, "", (value) => go({ [name]: value, ...alsoChanges }));
  watch([name], (current) => {
    select.value = current[name];
  });
  return select;
}

// Each press gives another order. The seed is kept under `name` in the address, so that the list can be had again.
export function shuffleControl(name) {
  const shuffle = el("button", { onclick: () => go({ [name]: Math.floor(Math.random() * 1e6) }) }, "Shuffle");
  function putInOrder() {
    shuffle.focus();
    go({ [name]: "" });
  }
  const inOrder = el("button.quiet", { onclick: putInOrder }, "In order");
  watch([name], (current) => {
    inOrder.hidden = !current[name];
  });
  return el("span.pair", {}, inOrder, shuffle);
}
