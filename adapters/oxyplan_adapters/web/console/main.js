// Signs in, keeps the status fresh, and draws the page that the address names.

import { api, live } from "./api.js";
import { auditPage } from "./audit.js";
import { render } from "./dom.js";
import { alarms, banners, decisions, header } from "./frame.js";
import { historyPage } from "./history.js";
import { nowPage } from "./now.js";
import { planPage } from "./plan.js";

const POLL_MS = 1000;
const LOST_AFTER_MS = 5000;
const PAGES = {
  now: { title: "Now", draw: nowPage },
  plan: { title: "Proposal", draw: planPage },
  history: { title: "History", draw: historyPage },
  audit: { title: "Audit", draw: auditPage },
};
const part = (id) => document.getElementById(id);
let signedOut = false;
let newestAsked = 0;

live.refresh = async () => {
  const asked = performance.now();
  try {
    live.session ??= await api("GET", "/session");
    const status = await api("GET", "/status");
    // A slow answer must not put an older state back on the screen.
    if (asked > newestAsked) Object.assign(live, { status, heardAt: performance.now() });
    newestAsked = Math.max(newestAsked, asked);
    signedOut = false;
  } catch (error) {
    if (error.status === 401) {
      Object.assign(live, { session: null, status: null });
      signedOut = true;
    }
  }
  live.redraw();
};

live.redraw = () => {
  const connected = performance.now() - live.heardAt < LOST_AFTER_MS;
  const showing = Boolean(live.status && live.session);
  if (signedOut && part("sign-in").hidden) {
    part("sign-in").hidden = false;
    part("sign-in").elements.username.focus();
  }
  part("sign-in").hidden = !signedOut;
  part("console").hidden = !showing;
  document.body.classList.toggle("disconnected", !connected);
  render(part("banners"), !signedOut && (showing || !connected) && banners(connected));
  if (!showing) return render(part("header"));
  const [name, ...details] = location.hash.slice(1).split("/");
  const shown = Object.hasOwn(PAGES, name) ? name : "now";
  const due = live.status.waiting.length + live.status.alarms.filter((alarm) => !alarm.acknowledged_by).length;
  document.title = `${connected ? (due ? `(${due}) ` : "") : "LOST – "}${live.status.plant} – oxyplan`;
  render(part("header"), header(PAGES, shown, connected));
  render(part("decisions"), decisions(shown));
  render(part("alarms"), alarms());
  render(part("page"), PAGES[shown].draw(...details));
};

part("sign-in").onsubmit = async (event) => {
  event.preventDefault();
  const form = event.target;
  const error = form.querySelector(".error");
  try {
    live.session = await api("POST", "/session", { name: form.elements.username.value, password: form.elements.password.value });
    error.textContent = "";
    form.reset();
    await live.refresh();
  } catch (failure) {
    error.textContent = `Not signed in: ${failure.message}`;
  }
};

addEventListener("hashchange", () => {
  render(part("page"));
  live.redraw();
});
addEventListener("resize", live.redraw);
live.refresh();
// The redraw does not wait for an answer, so a hung server shows as soon as a refused one.
setInterval(() => {
  if (!signedOut) live.refresh();
  if (performance.now() - live.heardAt >= LOST_AFTER_MS) live.redraw();
}, POLL_MS);
