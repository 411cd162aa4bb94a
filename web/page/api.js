// Calls to the routes of docs/web.md.

export function address(route, parameters = {}) {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(parameters)) {
    for (const value of [values].flat()) if (value != null && value !== "") query.append(name, value);
  }
  return `${route}${query.size ? "?" : ""}${query}`;
}

export async function request(route, parameters, options) {
  const response = await fetch(address(`api/${route}`, parameters), options).catch(() => {
    throw new Error("Timbrel does not answer; check that `timbrel serve` is still running");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Error(answer.error ?? `the server failed (${response.status}); run \`timbrel verify\` to check the library`);
}

export const get = async (route, parameters) => (await request(route, parameters)).json();

export async function post(route, body) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return (await request(route, {}, options)).json();
}

// Return a function that runs a load and shows its outcome, unless a later load has begun meanwhile.
export function latestOnly() {
  let latest;
  return async (load, show, fail) => {
    const own = (latest = load());
    await own.then((value) => own === latest && show(value), (error) => own === latest && fail(error));
  };
}
