// The library itself: its folders, the files that gave trouble, and scanning for new music.

import { get, latestOnly, post } from "./api.js";
import { el, failure, fill, limits, sentence, setText } from "./dom.js";
import { emit, events, go, state } from "./state.js";
import { clock, counted } from "./words.js";

const POLL_MS = 500;
const MOST_PROBLEMS = 200; // of each kind
const latest = latestOnly();
const heading = el("h2");
const rescan = el("button", { onclick: () => startScan({}) }, "Rescan");
const bar = el("progress", { "aria-label": "Progress of the scan", hidden: true });
const outcome = el("p.hint", { role: "status" });
const folderInput = el("input", { type: "text", required: true, autocomplete: "off", placeholder: "Its whole path, or ~/Music" });
const adder = el("form.adder", { hidden: true, onsubmit: addFolder },
  el("label.field", {}, el("span", {}, "Your music folder"), folderInput),
  el("button.primary", {}, "Add the folder"));
const details = el("div");
const view = el("div.library", {}, el("div.bar", {}, heading, rescan), adder, bar, outcome, details);
let isScanning = false;
let pollTimer;

function folderItem({ path, tracks, offline, excludes }) {
  const facts = [counted(tracks, "track"), excludes.length > 0 && `leaves out ${excludes.join(", ")}`].filter(Boolean);
  const warning = offline && el("small.offline", {}, "Offline: it is missing or empty. Its tracks are kept until it is back.");
  return el("li", {}, el("span", {}, path), el("small", {}, facts.join(" · ")), warning);
}

function problemList(name, problems) {
  const items = problems.slice(0, MOST_PROBLEMS).map(({ path, reason }) =>
    el("li", {}, el("span", {}, path), el("small", {}, sentence(reason))));
  const rest = problems.length > MOST_PROBLEMS && el("p.hint", {}, `These are the first ${MOST_PROBLEMS}; \`timbrel status --format json\` has all.`);
  return items.length > 0 && [el("h3", {}, `${name}: ${counted(problems.length, "file")}`), el("ul", {}, items), rest];
}

function draw([status, scan]) {
  setText(heading, status.tracks ? `${counted(status.tracks, "track")}, ${clock(status.seconds)}` : "The library is empty");
  rescan.hidden = !status.folders.length;
  const howToAdd = !scan.can_add && el("p.hint", {},
    "To add a folder, run ", el("code", {}, "timbrel index FOLDER"), " on the server's own machine.");
  fill(details,
    limits(status.advice),
    status.folders.length > 0 && [el("h3", {}, "Folders"), el("ul", {}, status.folders.map(folderItem))],
    howToAdd,
    problemList("Could not be read", status.failed),
    problemList("Gave a warning", status.warnings));
  showScan(scan);
}

function reportText({ analysed, failed, missing }) {
  const changes = Object.entries({ analysed, failed: failed.length, "no longer found": missing })
    .filter(([, number]) => number)
    .map(([what, number]) => `${number.toLocaleString()} ${what}`);
  return `The scan has ended: ${changes.join(", ") || "nothing new"}.`;
}

function scanText({ state, stage, done, total, error, report }) {
  if (state === "working") return total ? `${stage}: ${done.toLocaleString()} of ${total.toLocaleString()}` : `${stage}…`;
  if (state === "failed") return `${sentence(error)}.`;
  return report ? reportText(report) : "";
}

function showScan(scan) {
  const hasEnded = isScanning && scan.state !== "working";
  isScanning = scan.state === "working";
  adder.hidden = !scan.can_add || isScanning;
  rescan.ariaDisabled = String(isScanning);
  bar.hidden = !isScanning;
  if (scan.fraction == null) bar.removeAttribute("value");
  else bar.value = scan.fraction;
  setText(outcome, scanText(scan));
  outcome.classList.toggle("failed", scan.state === "failed");
  clearTimeout(pollTimer);
  if (isScanning) pollTimer = setTimeout(() => get("page/scan").then(showScan, showFailure), POLL_MS);
  if (hasEnded) emit("changed");
}

const showFailure = ({ message }) => showScan({ state: "failed", error: message, can_add: !adder.hidden });

function startScan(body) {
  if (!isScanning) post("page/scan", body).then(showScan, showFailure);
}

function addFolder(event) {
  event.preventDefault();
  if (state().view !== "library") go({ view: "library" }); // or the first tracks would hide the progress
  startScan({ folder: folderInput.value });
}

function load() {
  latest(() => Promise.all([get("status"), get("page/scan")]), draw, (error) => fill(details, failure(error, load)));
}

events.addEventListener("changed", () => view.isConnected && load());

export function libraryView() {
  if (!view.isConnected) load();
  return view;
}
