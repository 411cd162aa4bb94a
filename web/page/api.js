// Calls to the routes of docs/web.md.

import { pressed } from "./mouse.js";
import { goneText } from "./words.js";

const RETRY_MS = [200, 800]; // before each further try of a request that got no answer

// Build a URL. A list repeats its parameter, and empty values are left out.
export function address(route, parameters = {}) {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(parameters)) {
    for (const value of [values].flat()) {
      if (value != null && value !== "") query.append(name, value);
    }
  }
  return query.size ? `${route}?${query}` : route;
}

export const UNANSWERED = 0; // the status of a request that got no answer

const requestError = (message, status) => Object.assign(new Error(message), { status });

function throwUnanswered() {
  throw requestError("Timbrel does not answer; check that `timbrel serve` is still running", UNANSWERED);
}

// Return the response, or throw an error that has the HTTP `status`, and a message that can be shown.
export async function request(route, parameters, options) {
  const url = address(`api/${route}`, parameters);
  const response = await fetch(url, options).catch(throwUnanswered);
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  const fallback = `the server failed (${response.status}); run \`timbrel verify\` to check the library`;
  const [, goneId] = answer.error?.match(/^no track has the id (\d+)/) ?? []; // the page never shows an id
  throw requestError(goneId ? goneText(goneId) : answer.error ?? fallback, response.status);
}

export async function get(route, parameters, waits = RETRY_MS) {
  try {
    const response = await request(route, parameters);
    return await response.json().catch(throwUnanswered);
  } catch (error) {
    if (error.status !== UNANSWERED || !waits.length) throw error;
    await new Promise((resolve) => setTimeout(resolve, waits[0]));
    return get(route, parameters, waits.slice(1));
  }
}

// Return the `headers` and the `blob` of an answer, which may break off like any request.
export async function getBlob(route, parameters, options) {
  const response = await request(route, parameters, options);
  return { headers: response.headers, blob: await response.blob().catch(throwUnanswered) };
}

export const jsonBody = (body) => ({ method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

export async function post(route, body) {
  const response = await request(route, {}, jsonBody(body));
  return response.json();
}

// Return a function that runs a load and shows its outcome, unless a later load has begun meanwhile.
export function latestOnly() {
  let latest;
  return async (load, show, fail) => {
    const loading = load();
    latest = loading;
    await Promise.allSettled([loading]);
    await pressed();
    await loading.then(
      (value) => {
        if (loading === latest) return show(value);
      },
      (error) => {
        if (loading === latest) return fail(error);
      },
    );
  };
}
