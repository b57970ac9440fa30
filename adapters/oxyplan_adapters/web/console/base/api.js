// The HTTP API, and what the console last heard from it.

import { language, t } from "./words.js";

// `cutOff` is the session that the page was using, once the server has ended it.
export const live = { session: null, status: null, heardAt: performance.now(), cutOff: null, refresh: async () => {}, redraw() {} };

const LOST_AFTER_MS = 5000;
const TIMEOUTS_MS = { stop: 5000, read: 8000, change: 15000, slow: 180000 };
const REPEAT_WITHIN_MS = 600000;
const PROXY_HAD_NO_ANSWER = [502, 504];

export const connected = () => performance.now() - live.heardAt < LOST_AFTER_MS;
export const mayAct = (session = live.session) => ["operator", "admin"].includes(session.role);

// An error has the answer's `status`, or none if no answer came. It is `unsure` if a change may have been made.
export function api(method, path, body, { slow = path === "/plans" && method === "POST" } = {}) {
  if (path.endsWith("/preview")) return request(method, path, body, TIMEOUTS_MS.slow);
  const timeout = TIMEOUTS_MS[slow ? "slow" : method === "GET" ? "read" : path === "/stop" ? "stop" : "change"];
  return method === "GET" ? request(method, path, body, timeout) : change(method, path, body, timeout);
}

// The last change to each kind of thing, such as notes, until it is answered.
const unanswered = new Map();
let changesSent = 0;

export const changesUnderWay = () => changesSent;

// A change that is tried again keeps its key, by which the service knows not to make it twice.
async function change(method, path, body, timeout) {
  const [kind, what] = [path.split("/")[1], JSON.stringify([method, path, body])];
  const last = unanswered.get(kind);
  const isRepeat = last?.what === what && performance.now() - last.at < REPEAT_WITHIN_MS;
  const key = isRepeat ? last.key : crypto.getRandomValues(new Uint32Array(4)).join("-");
  const answered = () => unanswered.get(kind)?.key === key && unanswered.delete(kind);
  unanswered.set(kind, { what, key, at: performance.now() });
  changesSent += 1;
  try {
    const answer = await request(method, path, body, timeout, { "Idempotency-Key": key });
    answered();
    return answer;
  } catch (error) {
    if (error.status) throw error;
    throw Object.assign(new Error(t("oxyplan did not answer. Check whether the action took effect.")), { unsure: true });
  } finally {
    changesSent -= 1;
    forgetAges();
  }
}

async function request(method, path, body, timeout, headers) {
  const response = await fetch(`api/v1${path}`, {
    method,
    headers: { "Content-Type": "application/json", "Accept-Language": language, "X-CSRF-Token": live.session?.csrf_token ?? "", ...headers },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(timeout),
    // A browser opens only six connections, and a slow link keeps them all busy.
    priority: method !== "GET" || path === "/status" ? "high" : "low",
  }).catch(() => null);
  if (response?.status === 204) return null;
  const answer = await response?.json().catch(() => null);
  if (response?.ok && answer) return answer;
  if (!response || response.ok || PROXY_HAD_NO_ANSWER.includes(response.status)) throw new Error(t("oxyplan did not answer."));
  const detail = answer?.detail ?? t("the server answered {code}", { code: response.status });
  throw Object.assign(new Error(detail), { status: response.status, code: answer?.code });
}

const MOST_REMEMBERED = 40;
const RETRY_MS = 3000;
const UNWATCHED_MS = 30000;
const remembered = new Map();

// What was last read from `path`, at once, or null. If that is too old, it is read again and redrawn.
export function recall(path, maxAgeMs) {
  const now = performance.now();
  const entry = remembered.get(path) ?? { value: null, error: null, due: 0 };
  // What a page showed when it was last open must not pass for the present.
  if (connected() && !entry.reading && now > entry.due + UNWATCHED_MS) entry.value = null;
  remembered.delete(path);
  remembered.set(path, entry);
  if (remembered.size > MOST_REMEMBERED) remembered.delete(remembered.keys().next().value);
  if (now >= entry.due && !entry.reading) read(path, entry, maxAgeMs);
  // What cannot be read again stays only while the whole page is, or is about to be, marked as not live.
  return entry.error && connected() && live.heardAt > entry.failedAt ? null : entry.value;
}

export const whyMissing = (path) => remembered.get(path)?.error;

export function forgetAll() {
  remembered.clear();
  unanswered.clear();
}

async function read(path, entry, maxAgeMs) {
  entry.reading = true;
  try {
    Object.assign(entry, { value: await api("GET", path), error: null, due: performance.now() + maxAgeMs });
  } catch (error) {
    const isRefusal = error.status < 500;
    Object.assign(entry, { value: isRefusal ? null : entry.value, error, failedAt: entry.error ? entry.failedAt : performance.now(), due: performance.now() + RETRY_MS });
  }
  entry.reading = false;
  live.redraw();
}

// An action may have changed anything.
function forgetAges() {
  for (const entry of remembered.values()) entry.due = Math.min(entry.due, performance.now());
}
