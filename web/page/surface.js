// A surface that spans a track's time. A click plays from there, and a drag or Shift with arrows picks a passage.

import { el } from "./dom.js";
import { nowPlaying, play } from "./player.js";
import { clock } from "./words.js";

const DRAG_PIXELS = 6;
const KEY_STEPS = 50; // presses of an arrow key that cross the track

export const percent = (share) => `${(100 * share).toFixed(2)}%`;

export function placeRange(element, start, end, duration) {
  element.style.left = percent(start / duration);
  element.style.width = percent((end - start) / duration);
  return element;
}

// Return its `element`, and the functions that show the player's time and a passage ({ from, to } or null) on it.
export function createSurface(track, name, onPick) {
  const cursor = el("div.cursor");
  const shade = el("div.passage", { hidden: true });
  const element = el("div.surface", {
    tabindex: 0,
    role: "slider",
    "data-key": name,
    "aria-valuemin": 0,
    "aria-valuemax": Math.round(track.duration),
    "aria-label": `${name}. Arrows move, Enter plays from there, Shift with arrows picks a passage.`,
  }, shade, cursor);
  let cursorTime = 0;
  let anchorTime = null; // where the passage that is being picked began
  let pressedX = null;
  let passage = null;

  const clampTime = (time) => Math.min(Math.max(Number(time), 0), track.duration);
  const isDrag = (event) => Math.abs(event.clientX - pressedX) > DRAG_PIXELS;

  function timeAt(event) {
    const x = event.clientX - element.getBoundingClientRect().left;
    return clampTime(x / element.clientWidth * track.duration);
  }

  function moveCursor(time) {
    cursorTime = time;
    cursor.style.left = percent(time / track.duration);
    element.ariaValueNow = Math.round(time);
    element.ariaValueText = clock(time);
  }

  function shadeBetween(one, other) {
    shade.hidden = one === other;
    placeRange(shade, Math.min(one, other), Math.max(one, other), track.duration);
  }

  function endPicking() {
    anchorTime = null;
    pressedX = null;
    shadeBetween(clampTime(passage?.from ?? 0), clampTime(passage?.to ?? 0));
  }

  function pickPassage() {
    onPick(Math.min(anchorTime, cursorTime), Math.max(anchorTime, cursorTime));
    endPicking();
  }

  const handlers = {
    pointerdown(event) {
      if (event.button) return;
      element.setPointerCapture(event.pointerId);
      anchorTime = timeAt(event);
      pressedX = event.clientX;
    },
    pointermove(event) {
      if (pressedX !== null && isDrag(event)) shadeBetween(anchorTime, timeAt(event));
    },
    pointerup(event) {
      if (pressedX === null) return;
      moveCursor(timeAt(event));
      if (isDrag(event)) return pickPassage();
      endPicking();
      play(track, { from: cursorTime });
    },
    pointercancel: endPicking,
    keydown(event) {
      if (event.key === "Enter") play(track, { from: cursorTime });
      const step = Math.max(1, Math.round(track.duration / KEY_STEPS));
      const timeByKey = { ArrowLeft: cursorTime - step, ArrowRight: cursorTime + step, Home: 0, End: track.duration };
      const time = timeByKey[event.key];
      if (time === undefined) return;
      event.preventDefault();
      if (event.shiftKey) anchorTime ??= cursorTime;
      moveCursor(clampTime(time));
      const player = nowPlaying();
      if (event.shiftKey) shadeBetween(anchorTime, cursorTime);
      else if (player.id === track.id && player.playing) play(track, { from: cursorTime });
    },
    keyup(event) {
      if (event.key === "Shift" && anchorTime !== null && pressedX === null) pickPassage();
    },
  };
  for (const [type, handler] of Object.entries(handlers)) element.addEventListener(type, handler);
  moveCursor(0);

  return {
    element,
    showTime(time) {
      if (anchorTime === null) moveCursor(clampTime(time));
    },
    showPassage(shown) {
      passage = shown;
      if (anchorTime === null) endPicking();
    },
  };
}
