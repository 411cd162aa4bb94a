// A press of the mouse takes the focus from a field, which changes the state. If the page were redrawn before the
// release, the click would be lost or land on something else. So drawing waits for it.

const LONGEST_PRESS_MS = 1500; // a release outside the window may never be told
let press = null;

function begin({ target, button }) {
  if (press || button !== 0 || target.closest?.("select, [list]")) return; // their own menus swallow the release
  const { promise, resolve } = Promise.withResolvers();
  const listening = new AbortController();
  const timer = setTimeout(end, LONGEST_PRESS_MS);
  function end() {
    listening.abort();
    clearTimeout(timer);
    if (press === promise) press = null;
    resolve();
  }
  press = promise;
  addEventListener("mouseup", () => setTimeout(end), { capture: true, signal: listening.signal }); // after the click
}
addEventListener("mousedown", begin, { capture: true });

// Return a promise of the click's end, or null if the mouse is not pressed.
export const pressed = () => press;
