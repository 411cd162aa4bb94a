// Take a score, watch the separation, then hand over to the mixer.

import { get, request } from "./api.js";
import { el, failure, fill } from "./dom.js";
import { mixer } from "./mixer.js";

const LARGEST_MB = 40;
const POLL_MS = 300;

// Return the panel for one track. It keeps working while other tabs are shown, until it is closed.
export function partsPanel(track) {
  const element = el("div.parts");
  let job, desk;
  let attempt = 0;

  function close() {
    attempt += 1;
    desk?.close();
    if (job) request(`splits/${job.id}`, {}, { method: "DELETE" }).catch(() => {});
    job = desk = null;
  }

  function offer(...above) {
    close();
    const input = el("input.unseen", { type: "file", accept: ".mid,.midi,.xml,.musicxml,.mxl", onchange: () => split(input.files[0]) });
    const known = track.linked_score && el("button.primary", { onclick: () => split(null) }, `Split with ${track.linked_score}`);
    fill(element, above, el("div.drop", {},
      el("strong", {}, "Hear each instrument on its own"),
      el("p", {}, `Drop this piece's score here: MIDI or MusicXML, up to ${LARGEST_MB} MB.`),
      el("div.pair", {}, known, el("label.button", {}, "Choose a score", input))));
  }

  async function split(file, force = false) {
    if (file?.size > LARGEST_MB * 1e6) return offer(failure(new Error(`the score is larger than ${LARGEST_MB} MB; use one movement at a time`)));
    close();
    const own = attempt;
    const [stage, meter] = [el("p", { role: "status" }, "Sending the score"), el("progress", { "aria-label": "Progress" })];
    fill(element, el("div.drop", {}, stage, meter, el("button.quiet", { onclick: () => offer() }, "Cancel")));
    try {
      let state = await (await request(`tracks/${track.id}/splits`, { name: file?.name, force }, { method: "POST", body: file })).json();
      if (own !== attempt) return request(`splits/${state.id}`, {}, { method: "DELETE" });
      for (job = state; state.state === "working"; state = await get(`splits/${state.id}`)) {
        stage.textContent = state.stage;
        if (state.fraction) meter.value = state.fraction;
        else meter.removeAttribute("value");
        await new Promise((resolve) => setTimeout(resolve, POLL_MS));
        if (own !== attempt) return;
      }
      if (own === attempt) finish(state, file);
    } catch (error) {
      if (own === attempt) offer(failure(error));
    }
  }

  function finish(state, file) {
    if (state.state === "failed") {
      const complaint = failure(new Error(state.error.replace(", or add --force", "")));
      if (state.mismatch) complaint.append(el("button", { onclick: () => split(file, true) }, "Split anyway"));
      return offer(complaint);
    }
    track.linked_score = file?.name ?? track.linked_score;
    desk = mixer(state);
    fill(element, desk.element, el("div.bar", {}, el("p.hint", {}, track.linked_score), el("button.quiet", { onclick: () => offer() }, "Use another score"), desk.saving));
  }

  offer();
  return { element, close, split };
}
