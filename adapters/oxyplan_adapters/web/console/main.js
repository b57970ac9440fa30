// Keeps the status fresh, and draws the page that the address names.

import { redrawDialogs } from "./base/act.js";
import { api, connected, forgetAll, live } from "./base/api.js";
import { discard, render } from "./base/dom.js";
import { applyTheme, keepFor } from "./base/preferences.js";
import { language, t } from "./base/words.js";
import { stop } from "./dialogs/switches.js";
import { alarmStrip, unacknowledged } from "./frame/alarm_strip.js";
import { announce } from "./frame/announcer.js";
import { banners, brokenBanner, signedOutBanner } from "./frame/banners.js";
import { decisions } from "./frame/decisions.js";
import { orders, waitingOrders } from "./frame/orders.js";
import { outages } from "./frame/outages.js";
import { demoBar } from "./frame/demo.js";
import { everySecond } from "./frame/every_second.js";
import { header } from "./frame/header.js";
import { endSilence, soundHorn } from "./frame/horn.js";
import { signInForm } from "./frame/sign_in.js";
import { openPage } from "./pages/index.js";

const part = (id) => document.getElementById(id);
// Another window may sign in, which replaces this one's session, and an admin may change a role.
const SESSION_MS = 3000;
// More would only queue on a slow link, and hold up the rest.
const MOST_POLLS = 2;
let [signedOut, user] = [false, null];
let [newestAsked, sessionAsked, polls] = [0, 0, 0];
const sessionIsDue = () => performance.now() - sessionAsked > SESSION_MS;

async function readSession(asked) {
  sessionAsked = asked;
  const session = await api("GET", "/session");
  if (asked > newestAsked) live.session = session;
}

live.refresh = async () => {
  const asked = performance.now();
  try {
    const [status] = await Promise.all([api("GET", "/status"), (!live.session || sessionIsDue()) && readSession(asked)]);
    // A slow answer must not put an older state back on the screen.
    if (asked > newestAsked) Object.assign(live, { status, heardAt: performance.now(), cutOff: null });
    if (status.stopped_by && asked > newestAsked) stop.failure = null;
    signedOut &&= asked < newestAsked;
  } catch (error) {
    if (error.status !== 401 || asked < newestAsked) return live.redraw();
    Object.assign(live, { session: null, status: null, cutOff: live.cutOff ?? live.session });
    signedOut = true;
  }
  newestAsked = Math.max(newestAsked, asked);
  live.redraw();
};

live.redraw = () => {
  if (live.session?.name !== user) changeUser();
  applyTheme();
  let broken = false;
  try {
    if (live.status && live.session) drawConsole();
    else drawSignIn();
  } catch (error) {
    broken = true;
    reportError(error);
  }
  document.body.classList.toggle("disconnected", broken || (!connected() && !signedOut));
  render(part("banners"), signedOut ? signedOutBanner() : [banners(), broken && brokenBanner()]);
  redrawDialogs(() => banners({ buttons: false }));
};

// Nothing that one person typed, read or silenced is left for the next.
function changeUser() {
  user = live.session?.name;
  if (user) keepFor(user);
  document.querySelectorAll("dialog").forEach(discard);
  if (!part("sign-in")) render(part("page"));
  forgetAll();
  endSilence();
}

function drawConsole() {
  const page = openPage();
  const due = live.status.waiting.length + waitingOrders().length + unacknowledged().length;
  const flag = connected() ? due && `(${due})` : t("LOST");
  document.title = [flag, live.status.plant, "– oxyplan"].filter(Boolean).join(" ");
  document.body.dataset.page = page.name;
  announce(part("announcer"));
  render(part("header"), header(page.name));
  render(part("alarms"), alarmStrip());
  render(part("demo"), demoBar());
  render(part("decisions"), [orders(page.name), decisions(page.name), outages(page.name)]);
  render(part("page"), page.draw());
}

function drawSignIn() {
  const first = !part("sign-in");
  document.title = live.cutOff ? `${t("SIGNED OUT")} – oxyplan` : "oxyplan";
  delete document.body.dataset.page;
  for (const id of ["header", "alarms", "decisions", "demo"]) render(part(id));
  render(part("page"), signedOut && signInForm());
  if (first) part("sign-in")?.elements.username.focus();
}

document.documentElement.lang = language;
addEventListener("hashchange", () => {
  render(part("page"));
  scrollTo(0, 0);
  live.redraw();
});
addEventListener("resize", live.redraw);
addEventListener("toggle", live.redraw, true); // a chart in a fold has no size until it opens
document.body.dataset.started = "yes";
live.refresh();
// The redraw does not wait for an answer, so a hung server shows as soon as a refused one.
everySecond(() => {
  if ((!signedOut || sessionIsDue()) && polls < MOST_POLLS) {
    polls += 1;
    live.refresh().finally(() => (polls -= 1));
  }
  if (!signedOut && !connected()) live.redraw();
  if (live.status || live.cutOff) soundHorn();
});
