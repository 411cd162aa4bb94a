// A track's split on the server, with its settings and its player. It goes on while other tracks are open.

import { UNANSWERED, get, request } from "./api.js";
import { MixSettings } from "./mix-settings.js";
import { PartsPlayer } from "./parts-player.js";
import { recall, remember } from "./remembered.js";

export const LARGEST_SCORE_MB = 40;
const POLL_MS = 300;
const NOT_FOUND = 404;
const STOPPED = "the split was stopped; split the track again";

const delay = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const isPlayable = (status) => status.state !== "failed" && "parts" in status;

function discard(split) {
  if (split?.status?.id) request(`splits/${split.status.id}`, {}, { method: "DELETE" }).catch(() => {});
}

// A split is { way, status }. The `status` is the server's. The `way` is how it was asked for: the route's options,
// with the `name` and the bytes (`score`) of a score that was given. Sends "change".
export class TrackParts extends EventTarget {
  split = null; // the one that plays
  attempt = null; // the one that takes its place as soon as it can be played
  failure = null; // of the last attempt: { message, way, isMismatch }
  #reopening = null;

  constructor(track) {
    super();
    this.track = track;
    this.settings = new MixSettings(track);
    this.player = new PartsPlayer(this);
    this.settings.addEventListener("change", () => this.player.remix());
  }

  // Split in a new way. If that fails, the parts that there are stay as they are.
  start(way) {
    return this.#try(way, () => this.#post(way));
  }

  startWithScore(file, options) {
    const way = { ...options, name: file.name };
    return this.#try(way, async () => {
      if (file.size > LARGEST_SCORE_MB * 1e6) {
        throw new Error(`the score is larger than ${LARGEST_SCORE_MB} MB; use one movement at a time`);
      }
      way.score = await file.arrayBuffer(); // the file may be gone when it is needed again
      return this.#post(way);
    });
  }

  // Take up the split that this browser last had of the track, if the server still has it.
  resume() {
    const last = recall("split", this.track);
    if (!last || this.split || this.attempt || this.failure) return;
    this.#try(last.way, () => get(`splits/${last.id}`).catch(() => this.cancelAttempt()));
  }

  cancelAttempt() {
    discard(this.attempt);
    this.attempt = null;
    this.failure = null;
    if (!this.split) remember("split", this.track, null);
    this.#announce();
  }

  cancelSplit() {
    discard(this.split);
    this.#endSplit();
  }

  // Run `use`, which asks the server for the split. If a restart or later splits have put it away, split again first.
  async withSplit(use) {
    const asked = this.split;
    try {
      return await use();
    } catch (error) {
      if (error.status !== NOT_FOUND || !this.split) throw error;
    }
    if (this.split === asked) this.#reopening ??= this.#reopen().finally(() => (this.#reopening = null));
    await this.#reopening;
    return use();
  }

  // Wait until the whole track is split, and return the split's status.
  async whole() {
    while (this.split) {
      const status = await this.withSplit(() => get(`splits/${this.split.status.id}`));
      if (status.state === "ready") return status;
      await delay(POLL_MS);
    }
    throw new Error(this.failure?.message ?? STOPPED);
  }

  async #reopen() {
    const lost = this.split;
    if (!this.attempt) this.start(lost.way);
    while (this.attempt) await delay(POLL_MS);
    if (this.split === lost || !this.split) throw new Error(this.failure?.message ?? STOPPED);
  }

  async #post({ score, name, ...options }) {
    if (name && !score && name !== this.track.linked_score) {
      throw new Error(`these parts were made with ${name}, which is not the linked score; drop it here again`);
    }
    const upload = { method: "POST", body: score };
    const response = await request(`tracks/${this.track.id}/splits`, { name: score && name, ...options }, upload);
    return response.json();
  }

  // Follow the job whose first status `begin` gives, until it can be played or has failed.
  async #try(way, begin) {
    discard(this.attempt);
    const attempt = { way, status: { state: "working", stage: "Starting" } };
    this.attempt = attempt;
    this.failure = null;
    this.#announce();
    try {
      attempt.status = await begin();
      if (attempt !== this.attempt) return discard(attempt);
      if (!this.split) this.#remember(attempt);
      while (attempt.status.state === "working" && !isPlayable(attempt.status)) {
        this.#announce();
        await delay(POLL_MS);
        attempt.status = await get(`splits/${attempt.status.id}`);
        if (attempt !== this.attempt) return;
      }
    } catch (error) {
      if (attempt !== this.attempt) return;
      attempt.status = { state: "failed", error: error.message };
    }
    this.attempt = null;
    if (isPlayable(attempt.status)) return this.#adopt(attempt);
    this.failure = { message: attempt.status.error, way, isMismatch: attempt.status.mismatch };
    if (!this.split) remember("split", this.track, null);
    this.#announce();
  }

  // Play `split` from now on, and follow it while it grows.
  async #adopt(split) {
    discard(this.split);
    this.split = split;
    this.#remember(split);
    while (split === this.split && split.status.state !== "failed") {
      this.player.followSplit();
      this.#announce();
      if (split.status.state === "ready") return;
      await delay(POLL_MS);
      await this.#poll(split);
    }
    if (split !== this.split) return;
    this.failure = { message: split.status.error, way: split.way };
    this.#endSplit();
  }

  async #poll(split) {
    try {
      await this.withSplit(async () => {
        if (split === this.split) split.status = await get(`splits/${split.status.id}`);
      });
    } catch (error) {
      // A server that does not answer may be restarting, and what is fetched can still be played.
      if (error.status === UNANSWERED) split.status.stage = error.message;
      else split.status = { ...split.status, state: "failed", error: error.message };
    }
  }

  #endSplit() {
    this.dispatchEvent(new Event("ending"));
    this.split = null;
    remember("split", this.track, null);
    this.#announce();
  }

  #remember({ way, status }) {
    remember("split", this.track, { id: status.id, way: { ...way, score: undefined } });
  }

  #announce() {
    this.dispatchEvent(new Event("change"));
  }
}
