// Keeps the status fresh, and draws the page that the address names.

import { api, connected, forgetAll, live } from "./base/api.js";
import { render } from "./base/dom.js";
import { applyTheme } from "./base/preferences.js";
import { language, t } from "./base/words.js";
import { alarmStrip, unacknowledged } from "./frame/alarm_strip.js";
import { announce } from "./frame/announcer.js";
import { banners, signedOutBanner } from "./frame/banners.js";
import { decisions } from "./frame/decisions.js";
import { orders, waitingOrders } from "./frame/orders.js";
import { outages } from "./frame/outages.js";
import { demoBar } from "./frame/demo.js";
import { header } from "./frame/header.js";
import { soundHorn } from "./frame/horn.js";
import { signInForm } from "./frame/sign_in.js";
import { openPage } from "./pages/index.js";

const part = (id) => document.getElementById(id);
// Another window may sign in, which replaces this one's session, and an admin may change a role.
const SESSION_MS = 3000;
let signedOut = false;
let [newestAsked, sessionAsked] = [0, 0];
const sessionIsDue = () => performance.now() - sessionAsked > SESSION_MS;

live.refresh = async () => {
  const asked = performance.now();
  try {
    if (!live.session || sessionIsDue()) {
      sessionAsked = asked;
      const session = await api("GET", "/session");
      if (asked > newestAsked) live.session = session;
    }
    const status = await api("GET", "/status");
    // A slow answer must not put an older state back on the screen.
    if (asked > newestAsked) Object.assign(live, { status, heardAt: performance.now(), cutOff: null });
    signedOut &&= asked < newestAsked;
  } catch (error) {
    if (error.status !== 401 || asked < newestAsked) return live.redraw();
    Object.assign(live, { session: null, status: null, cutOff: live.cutOff ?? live.session });
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    forgetAll();
    signedOut = true;
  }
  newestAsked = Math.max(newestAsked, asked);
  live.redraw();
};

live.redraw = () => {
  const showing = Boolean(live.status && live.session);
  applyTheme();
  document.body.classList.toggle("disconnected", !connected() && !signedOut);
  render(part("banners"), signedOut ? signedOutBanner() : banners());
  if (showing) drawConsole();
  else drawSignIn();
};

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
live.refresh();
// The redraw does not wait for an answer, so a hung server shows as soon as a refused one.
new Worker("console/frame/ticker.js").onmessage = () => {
  if (!signedOut || sessionIsDue()) live.refresh();
  if (!signedOut && !connected()) live.redraw();
  if (live.status || live.cutOff) soundHorn();
};
