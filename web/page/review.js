// Go through the least certain detections by ear. One key answers, and the next passage plays.

import { get, post } from "./api.js";
import { cover } from "./cover.js";
import { el, failure, fill, notice, toast, waiting } from "./dom.js";
import { pause, play } from "./player.js";
import { emit, filters, linking, opening, state } from "./state.js";
import { byline, clock, percentage, tinted, title } from "./words.js";

const BATCH = 30;
const LARGE_COVER = 240; // pixels
let review; // the one that is shown

const tagOf = (doubt) => `${doubt.id} ${doubt.doubted}`;

class Review {
  doubts = [];
  history = []; // each step taken: its doubt, and for an answer the track's corrections before it
  isBusy = false;
  actions = {
    y: ["Yes", () => this.answer("add")],
    n: ["No", () => this.answer("remove")],
    s: ["Skip", () => this.advance()],
    r: ["Listen", () => this.listen()],
    u: ["Undo", () => this.undo()],
  };

  constructor(box) {
    this.box = box;
  }

  async load() {
    const skipped = this.history.filter(({ before }) => !before).map(({ doubt }) => tagOf(doubt));
    const { tracks } = await get("doubts", { q: state().q, ...filters(), limit: BATCH + skipped.length });
    this.doubts = tracks.filter((doubt) => !skipped.includes(tagOf(doubt)));
  }

  listen() {
    play(this.doubts[0], { from: 0, list: this.doubts.slice(0, 1) });
  }

  async advance(before) {
    this.history.push({ doubt: this.doubts.shift(), before });
    if (!this.doubts.length) await this.load();
    this.showNext();
  }

  showNext() {
    if (review !== this) return;
    this.draw();
    if (this.doubts.length) this.listen();
    else pause();
  }

  async answer(change) {
    const [{ id, doubted }] = this.doubts;
    const { corrections } = await get(`tracks/${id}`);
    await post(`tracks/${id}/corrections`, { [change]: [doubted] });
    emit("corrected");
    await this.advance(corrections);
  }

  async undo() {
    const { doubt, before } = this.history.at(-1);
    if (before) {
      const names = (isPresent) => Object.keys(before).filter((name) => before[name] === isPresent);
      await post(`tracks/${doubt.id}/corrections`, { withdraw: [doubt.doubted], add: names(true), remove: names(false) });
      emit("corrected");
    }
    this.history.pop();
    this.doubts.unshift(doubt);
    this.showNext();
  }

  isPossible(key) {
    return (key === "u" ? this.history : this.doubts).length > 0;
  }

  // A key that is pressed before the next tag is shown would answer for a passage that nobody has heard.
  async act(key) {
    if (this.isBusy || !this.isPossible(key)) return;
    this.isBusy = true;
    try {
      await this.actions[key][1]();
    } catch (error) {
      toast(error.message);
    }
    this.isBusy = false;
  }

  button(key, selector = "button") {
    const [label] = this.actions[key];
    const properties = { "aria-label": label, "aria-keyshortcuts": key, "data-key": label };
    return el(selector, { ...properties, disabled: !this.isPossible(key), onclick: () => this.act(key) },
      label, el("kbd", {}, key.toUpperCase()));
  }

  draw() {
    const [doubt] = this.doubts;
    if (!doubt) {
      fill(this.box, notice("No tag is in doubt", "Not among these tracks, at least. ", this.button("u")));
      return;
    }
    const answered = this.history.filter(({ before }) => before).length;
    const sureness = `${percentage(doubt.scores[doubt.doubted])} sure; clearest from ${clock(doubt.from)}`;
    fill(this.box, el("div.review", {},
      cover(doubt, LARGE_COVER),
      el("div.naming", {}, el("a", linking(opening(doubt.id)), title(doubt)), el("small", {}, byline(doubt))),
      el("h2", { "aria-live": "polite" }, "Do you hear ", tinted(el("span.tag", {}, doubt.doubted), doubt.doubted), "?"),
      el("p.hint", {}, sureness),
      el("div.pair.answers", {}, this.button("y"), this.button("n")),
      el("div.pair", {}, ["r", "s", "u"].map((key) => this.button(key, "button.quiet"))),
      el("p.hint", {}, answered ? `${answered} answered so far.` : "Your answer corrects the whole track.")));
  }
}

export async function startReview(box) {
  const started = new Review(box);
  review = started;
  fill(box, waiting("Looking for doubtful tags…"));
  try {
    await started.load();
    started.showNext();
  } catch (error) {
    if (review === started) fill(box, failure(error, () => startReview(box)));
  }
}

export function stopReview() {
  review = null;
}

addEventListener("keydown", (event) => {
  if (!review?.box.offsetParent || event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (event.target.matches("[type=search], [type=text], [type=number], select")) return;
  const key = event.key.toLowerCase();
  if (Object.hasOwn(review.actions, key)) review.act(key);
});
