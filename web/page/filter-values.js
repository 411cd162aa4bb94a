// The values that a filter of names can take in this library.

import { get } from "./api.js";

const SUBJECTS = ["folder", "artist", "album", "genre"];

// "folder" for both `folder` and `without_folder`; undefined for a filter of anything but the library's own names.
export const subjectOf = ({ name }) => SUBJECTS.find((subject) => name.replace("without_", "") === subject);

export async function offeredValues(filter, typed) {
  if (subjectOf(filter)) return get("page/choices", { subject: subjectOf(filter), q: typed });
  if (filter.kind === "instrument") return (await get("instruments")).map(({ name }) => name);
  return filter.choices;
}

// Throws the server's own words for a value that it cannot read.
export async function matchesSomething(filter, value) {
  const { total } = await get("tracks", { [subjectOf(filter) ?? filter.name]: value, limit: 1 });
  return total > 0 || !subjectOf(filter);
}

// A folder may be typed by the last of its names, or failing that by a part of it, if only one is called so.
async function folderMeant(typed) {
  const plain = (path) => path.replaceAll("\\", "/").replace(/^\/+|\/+$/g, "").toLowerCase();
  const folders = await get("page/choices", { subject: "folder", q: typed.replace(/[\\/]+$/, "") });
  const named = folders.filter((folder) => `/${plain(folder)}`.endsWith(`/${plain(typed)}`));
  const candidates = named.length ? named : folders;
  const topmost = candidates.filter((folder) => !candidates.some((other) => plain(folder).startsWith(`${plain(other)}/`)));
  if (topmost.length > 1) throw new Error(`Several folders fit “${typed}”; choose one from the list.`);
  return topmost[0];
}

// Return the value that was meant, or throw an error that says why there is none.
export async function valueMeant(filter, typed) {
  const subject = subjectOf(filter);
  const isWholePath = /^([\\/~]|[a-z]:)/i.test(typed);
  const value = subject === "folder" && !isWholePath ? await folderMeant(typed) : typed;
  if (value && await matchesSomething(filter, value)) return value;
  throw new Error(`No ${subject} of the library is called “${typed}”; choose one from the list.`);
}
