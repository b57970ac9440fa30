// The HTTP API, and what the console last heard from it.

export const live = { session: null, status: null, heardAt: 0, refresh: async () => {}, redraw() {} };

const READ_TIMEOUT_MS = 4000;
const ACTION_TIMEOUT_MS = 180000;

export async function api(method, path, body) {
  let response;
  try {
    response = await fetch(`api/v1${path}`, {
      method,
      headers: { "Content-Type": "application/json", "X-CSRF-Token": live.session?.csrf_token ?? "" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(method === "GET" ? READ_TIMEOUT_MS : ACTION_TIMEOUT_MS),
    });
  } catch {
    const doubt = method === "GET" ? "" : " Check whether the action took effect.";
    throw new Error(`oxyplan did not answer.${doubt}`);
  }
  if (response.status === 204) return null;
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  const detail = answer?.detail ?? `the server answered ${response.status}`;
  throw Object.assign(new Error(detail), { status: response.status });
}

export const mayAct = () => live.session.role !== "viewer";

const MOST_REMEMBERED = 40;
const RETRY_MS = 3000;
const remembered = new Map();

// What was last read from `path`, at once. If that is too old, it is read again and redrawn.
export function recall(path, maxAgeMs = Infinity) {
  const entry = remembered.get(path) ?? { value: null, due: 0 };
  remembered.delete(path);
  remembered.set(path, entry);
  if (remembered.size > MOST_REMEMBERED) remembered.delete(remembered.keys().next().value);
  if (performance.now() >= entry.due) {
    entry.due = Infinity;
    api("GET", path).then(
      (value) => {
        Object.assign(entry, { value, due: performance.now() + maxAgeMs });
        live.redraw();
      },
      // With no answer at all, the page says that it is not live, and the old picture may stay.
      (error) => Object.assign(entry, { value: error.status ? null : entry.value, due: performance.now() + RETRY_MS }),
    );
  }
  return entry.value;
}
