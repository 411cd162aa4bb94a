// How well a score fits the recording, and where. Each function takes a split's status, and gives nothing with no score.

import { el } from "./dom.js";
import { placeRange } from "./surface.js";
import { clock, counted, percentage } from "./words.js";

const KINDS = { covered: "Follows the score", doubtful: "Doubtful", uncovered: "Not in the score" };

export const hasScore = (status) => status.confidence !== null;

export function coverageBar(status, duration) {
  const marks = (spans, kind) => spans.map(([start, end]) => {
    const mark = el(`span.${kind}`, { title: `${KINDS[kind]} from ${clock(start)} to ${clock(end)}` });
    return placeRange(mark, start, end, duration);
  });
  return hasScore(status) && el("div.coverage.uncovered", { "aria-hidden": "true" },
    marks(status.covered, status.forced ? "doubtful" : "covered"), marks(status.doubts, "doubtful"));
}

export function coverageLegend(status) {
  const entries = Object.entries(KINDS).map(([kind, text]) => el("span", {}, el(`i.${kind}`), text));
  return hasScore(status) && el("p.hint.legend", {}, entries);
}

export function matchReport(status) {
  if (!hasScore(status)) return null;
  const { confidence, transposition, forced } = status;
  const facts = [`Confidence ${percentage(confidence)}`];
  if (transposition) {
    facts.push(`played ${counted(Math.abs(transposition), "semitone")} ${transposition > 0 ? "above" : "below"} the score`);
  }
  const doubt = forced && el("strong", {}, "This score does not seem to fit, so the parts are probably wrong. ");
  return el(forced ? "p.match.forced" : "p.match.hint", {}, doubt, `${facts.join("; ")}.`);
}
