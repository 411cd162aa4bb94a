// Go through the least certain detections by ear. One key answers, and the next passage plays.

import { get } from "./api.js";
import { correct, undoStep } from "./corrections.js";
import { cover } from "./cover.js";
import { el, failure, fill, notice, storing, toast, waiting } from "./dom.js";
import { pause, play } from "./player.js";
import { events, linking, opening, question } from "./state.js";
import { byline, clock, percentage, tinted, title } from "./words.js";

const BATCH = 30;
const LARGE_COVER = 240; // pixels
let review; // the one that is shown

const tagOf = (doubt) => `${doubt.id} ${doubt.doubted}`;

class Review {
  doubts = [];
  history = []; // each step taken: its doubt, and for an answer the track's corrections before and after it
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

  async find() {
    const skipped = this.history.filter(({ before }) => !before).map(({ doubt }) => tagOf(doubt));
    const { tracks } = await get("doubts", { ...question(), limit: BATCH + skipped.length });
    return tracks.filter((doubt) => !skipped.includes(tagOf(doubt)));
  }

  listen() {
    play(this.doubts[0], { from: 0, list: { tracks: this.doubts.slice(0, 1) } });
  }

  async advance(before, after) {
    this.history.push({ doubt: this.doubts.shift(), before, after });
    if (!this.doubts.length) this.doubts = await this.find();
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
    const before = await get(`tracks/${id}`);
    const after = await correct(id, { [change]: [doubted] });
    await this.advance(before.corrections, after.corrections);
  }

  // Drop the doubts that were settled elsewhere, or whose tracks are gone. The one that is asked stays if it can.
  async follow() {
    if (this.isBusy) return;
    const [asked] = this.doubts;
    const track = asked && await get(`tracks/${asked.id}`).catch((error) => (error.status === 404 ? null : asked));
    const isOpen = track && !Object.hasOwn(track.corrections ?? {}, asked.doubted);
    const doubts = await this.find().catch(() => null);
    if (!doubts || review !== this || this.isBusy || this.doubts[0] !== asked) return;
    this.doubts = isOpen ? [asked, ...doubts.filter((doubt) => tagOf(doubt) !== tagOf(asked))] : doubts;
    if (!isOpen) this.draw();
  }

  async undo() {
    const { doubt, before, after } = this.history.at(-1);
    if (before) await undoStep(doubt.id, before, after);
    this.history.pop();
    this.doubts = [doubt, ...this.doubts.filter((each) => tagOf(each) !== tagOf(doubt))];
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
    return el(selector, { ...properties, disabled: !this.isPossible(key), ...storing(() => this.act(key)) },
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
  if (document.activeElement === document.body) box.parentElement.focus();
  try {
    started.doubts = await started.find();
    started.showNext();
  } catch (error) {
    if (review === started) fill(box, failure(error, () => startReview(box)));
  }
}

export function stopReview() {
  review = null;
}

events.addEventListener("changed", () => review?.follow());

// The keys answer only while the focus is on this side of the page, so that a letter meant for a field stores nothing.
addEventListener("keydown", (event) => {
  if (!review?.box.offsetParent || event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (!event.target.closest("#results, #player")) return;
  const key = event.key.toLowerCase();
  if (Object.hasOwn(review.actions, key)) review.act(key);
});
