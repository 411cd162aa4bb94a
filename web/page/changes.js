// Notice when something other than this page changes the library, or when the server is back.

import { request } from "./api.js";
import { emit } from "./state.js";

const POLL_MS = 2000;
const LONGEST_WAIT_MS = 30_000; // while an index goes on writing, lists are redrawn only this often
let shown; // the revision that the views have
let previous;
let lastTold = Date.now();

const readRevision = () => request("page/revision").then((response) => response.json()).catch(() => null);

async function poll() {
  if (!document.hidden) {
    const revision = await readRevision();
    const isSettled = revision === previous || previous === null || Date.now() - lastTold > LONGEST_WAIT_MS;
    if (revision === null) shown = null;
    else if (revision !== shown && isSettled) {
      shown = revision;
      lastTold = Date.now();
      emit("changed");
    }
    previous = revision;
  }
  setTimeout(poll, POLL_MS);
}

export async function watchLibrary() {
  shown = await readRevision();
  previous = shown;
  setTimeout(poll, POLL_MS);
}
