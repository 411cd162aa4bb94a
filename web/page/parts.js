// The Parts tab of one track: how to split it, how far that has come, and the mixer.

import { choice, el, failure, fill, sentence, setText } from "./dom.js";
import { hasScore, matchReport } from "./match.js";
import { createMixer } from "./mixer.js";
import { withdrawParts } from "./player.js";
import { saveControls } from "./saving.js";
import { splitChooser } from "./split-chooser.js";
import { linking, opening } from "./state.js";
import { TrackParts } from "./track-parts.js";

const WHOLE_SCORE = "0";

// The page has a button where a message names this argument.
const withoutArgument = (message) => message.replace(", or add `force=True`", "");

// Return a function that fills `box` with what `draw` gives, but only when its `key` is new. Focus and open lists stay.
function drawnOnChange(box, draw) {
  let drawn;
  return (key) => {
    if (key !== drawn) fill(box, key && draw());
    drawn = key;
  };
}

// The progress of the attempt, or else of the split that is still growing.
function progressRow(parts) {
  const working = () => (parts.attempt ?? parts.split)?.status;
  const stage = el("span", { role: "status" });
  const awaited = el("span");
  const meter = el("progress", { "aria-label": "Progress" });
  const cancel = () => (parts.attempt ? parts.cancelAttempt() : parts.cancelSplit());
  const element = el("div.working", { hidden: true },
    el("p", {}, stage, awaited), meter, el("button.quiet", { onclick: cancel }, "Cancel"));
  const showAwaited = drawnOnChange(awaited, () => {
    const { id, label } = working().waiting_for;
    return [" for the split of ", el("a", linking(opening(id)), label)];
  });
  function show() {
    const status = working();
    element.hidden = status?.state !== "working";
    if (element.hidden) return;
    setText(stage, status.stage);
    showAwaited(status.waiting_for?.id);
    if (status.fraction) meter.value = status.fraction;
    else meter.removeAttribute("value");
  }
  return { element, show };
}

function refusal(parts) {
  const { message, way, isMismatch } = parts.failure;
  const notice = failure(new Error(withoutArgument(message)));
  if (isMismatch) notice.append(el("button", { onclick: () => parts.start({ ...way, force: true }) }, "Split anyway"));
  notice.append(el("button.quiet", { onclick: () => parts.cancelAttempt() }, "Dismiss"));
  return notice;
}

function movementPicker(parts) {
  const { way, status } = parts.split;
  const options = { [WHOLE_SCORE]: "Whatever is played" };
  for (let number = 1; number <= status.movements; number++) options[number] = `Movement ${number}`;
  return choice("Movement", options, WHOLE_SCORE, (number) => {
    parts.start({ ...way, force: false, movement: Number(number) || undefined });
  });
}

// The panel goes on working while other tabs and tracks are shown. It calls `onAligned` after a split by a score,
// which may have told of instruments, and `onChange` when its mixer or the settings may have changed.
export function partsPanel(track, { onAligned, onChange }) {
  const parts = new TrackParts(track);
  const chooser = splitChooser(parts);
  const progress = progressRow(parts);
  const saving = saveControls(parts);
  const [originBox, noticeBox, refusalBox, mixerBox] = [el("div"), el("div"), el("div"), el("div")];
  const another = el("button.quiet", { hidden: true, onclick: () => setChoosing(!isChoosing) }, "Split another way");
  // The button takes the place of the progress, so that the faders do not move when a split ends.
  const stateRow = el("div.state", {}, progress.element, another);
  const element = el("div.parts", {}, originBox, noticeBox, stateRow, refusalBox, chooser.element, mixerBox);
  let isChoosing = false; // another way, while there is a mixer
  let mixer = null;
  let movements = null;

  function setChoosing(choosing) {
    isChoosing = choosing;
    show();
  }

  const notices = () => (parts.attempt ?? parts.split)?.status.notices ?? [];
  const noticeLine = (text) => el("p.hint", {}, sentence(withoutArgument(text)));
  const showNotices = drawnOnChange(noticeBox, () => notices().map(noticeLine));
  const showRefusal = drawnOnChange(refusalBox, () => {
    requestAnimationFrame(() => refusalBox.scrollIntoView({ block: "nearest" })); // a file can be dropped anywhere
    return refusal(parts);
  });

  // Say how the parts were made.
  function origin() {
    const { status } = parts.split;
    const score = hasScore(status) && `Split with ${status.score}: `;
    const words = el("p.hint", {}, score, el("span.summary", {}, status.summary));
    return el("div.bar.origin", {}, el("div", {}, words, matchReport(status)), movements);
  }

  function changeMixer() {
    const hadFocus = element.contains(document.activeElement) || document.activeElement === document.body;
    const isFirst = !mixer;
    mixer = parts.split && createMixer(parts, saving);
    movements = parts.split?.status.movements > 1 ? movementPicker(parts) : null;
    isChoosing = false;
    fill(originBox, mixer && origin());
    fill(mixerBox, mixer?.element);
    if (hadFocus && !element.contains(document.activeElement)) mixer?.focus();
    if (hadFocus && isFirst) element.scrollIntoView({ block: "nearest" }); // the faders are often below the window
    if (mixer && hasScore(parts.split.status)) onAligned();
  }

  function show() {
    if (parts.split !== (mixer?.split ?? null)) changeMixer();
    chooser.element.hidden = Boolean(parts.attempt || (mixer && !isChoosing));
    another.ariaExpanded = String(isChoosing);
    if (movements) movements.value = (parts.attempt ?? parts.split).way.movement ?? WHOLE_SCORE;
    showNotices(notices().join());
    showRefusal(parts.failure);
    progress.show();
    another.hidden = !mixer || !progress.element.hidden;
    mixer?.show();
    onChange();
  }

  parts.addEventListener("change", show);
  parts.addEventListener("ending", () => withdrawParts(parts.player));
  parts.settings.addEventListener("change", show);
  parts.player.addEventListener("timeupdate", () => mixer?.showTime());

  return {
    open() {
      parts.resume();
      return element;
    },
    setTrack(changed) {
      parts.track = changed;
      chooser.show();
    },
    mixer: () => mixer,
    splitWith: chooser.splitWith,
  };
}
