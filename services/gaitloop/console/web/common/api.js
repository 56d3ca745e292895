const linked = new URLSearchParams(location.hash.slice(1)).get("token");
if (linked) {
  sessionStorage.setItem("token", linked);
  history.replaceState(null, "", location.pathname);
}

export const token = sessionStorage.getItem("token") ?? "";

export function signInAgain() {
  sessionStorage.removeItem("token");
  location.replace(`/sign-in?next=${location.pathname}`);
}

if (!token) signInAgain();

export class Refusal extends Error {
  constructor(status, { detail, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

export async function request(method, route, body, signal) {
  const options = { method, signal, headers: { Authorization: `Bearer ${token}` }, body: JSON.stringify(body) };
  const answer = await fetch(`/api/v1${route}`, options).catch(() => {
    throw new Refusal(0, { detail: "The rig does not answer." });
  });
  if (answer.status === 401) signInAgain();
  if (answer.ok) return answer;
  throw new Refusal(answer.status, await answer.json().catch(() => ({ detail: `The rig failed (${answer.status}).` })));
}

export async function api(method, route, body, signal) {
  const answer = await request(method, route, body, signal);
  return answer.status === 204 ? null : answer.json();
}

/** Null where there is no such thing. */
export function find(route) {
  return api("GET", route).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
}
