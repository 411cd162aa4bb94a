// What this browser remembers of each track. Where it may store nothing, things last until the page is closed.

// Another library at the same address has the same ids, but hardly the same lengths.
const keyOf = (subject, track) => `timbrel ${subject} ${track.id} ${Math.round(track.duration)}`;

export function recall(subject, track) {
  try {
    return JSON.parse(localStorage.getItem(keyOf(subject, track)));
  } catch {
    return null;
  }
}

export function remember(subject, track, value) {
  try {
    localStorage.setItem(keyOf(subject, track), JSON.stringify(value));
  } catch {
    // Storage is full or forbidden.
  }
}
