// Set the loop by ear or by typing, as well as by dragging.

import { el, toast } from "./dom.js";
import { exactClock, readClock } from "./words.js";

export function loopControls(settings, player) {
  // Move one end. If it passes the other, that one goes to the edge of the track.
  function setEnd(end, time) {
    const { from, to } = { from: 0, to: player.duration, ...settings.loop, [end]: time };
    if (from < to) settings.setLoop(from, to, player.duration);
    else if (end === "from") settings.setLoop(from, player.duration, player.duration);
    else settings.setLoop(0, to, player.duration);
  }

  function endControl(end, name) {
    let shown;
    const input = el("input", {
      type: "text", placeholder: "m:ss", "aria-label": `${name} of the loop`, onchange,
      onfocus: () => input.select(), // leaving the other end may just have filled it
      onkeydown: ({ key }) => key === " " && input.value !== shown && onchange(), // Space plays what was typed
    });

    function onchange() {
      const time = readClock(input.value);
      if (time !== null && time <= player.duration + 1) setEnd(end, time);
      else toast(`“${input.value}” is no time in this track; write it as in ${exactClock(player.duration / 2)}`);
      input.value = shown;
    }

    function show() {
      const text = settings.loop ? exactClock(settings.loop[end]) : "";
      if (text !== shown) input.value = text; // otherwise leave what is being typed
      shown = text;
    }

    const here = el("button", { onclick: () => setEnd(end, player.currentTime) }, `${name} here`);
    return { element: el("span.pair", {}, here, input), show };
  }

  const ends = [endControl("from", "Start"), endControl("to", "End")];
  const clear = el("button.quiet", { onclick: () => settings.set({ loop: null }) }, "Stop looping");
  return {
    element: el("div.loop", { role: "group", "aria-label": "Loop" },
      el("span.name", {}, "Loop"), ends.map(({ element }) => element), clear),
    show() {
      for (const end of ends) end.show();
      clear.disabled = !settings.loop;
    },
  };
}
