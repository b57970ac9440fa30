// The coming week's advice for the ASUs. It takes seconds to work out, so it is made when asked for.

import { api, live, recall, whyMissing } from "../base/api.js";
import { h } from "../base/dom.js";
import { estimated, money } from "../base/format.js";
import { bullets, button, panel, quiet } from "../base/parts.js";
import { clock, seconds } from "../base/time.js";
import { t } from "../base/words.js";
import { balanceChart, balanceTitle } from "../charts/flows.js";
import { tankPanel } from "../charts/money.js";

const HOUR = 3600;
const LAST = "/week-outlook?refresh=false";
const LAST_MS = 5000;
let asked = {};

export function weekOutlook() {
  if (!document.getElementById("week")) asked = {};
  if (asked.week) keepUpToDate();
  return h("section", { id: "week", class: "panel" },
    h("div", { class: "row" },
      h("h2", { class: "grow" }, t("The coming week"), " ", quiet(asked.week ? t("worked out at {time}", { time: clock(asked.week.worked_out_at) }) : t("whether to turn down, liquefy or stop an ASU"))),
      button(asked.busy ? t("Working…") : t("Work it out"), workOut, { disabled: asked.busy })),
    h("p", { class: "error", role: "alert" }, asked.error),
    asked.week && advice(asked.week));
}

// The service knows when its advice has gone stale. One that has forgotten it was restarted.
function keepUpToDate() {
  const [last, fault] = [recall(LAST, LAST_MS), whyMissing(LAST)];
  if (last && seconds(last.worked_out_at) >= seconds(asked.week.worked_out_at)) asked.week = last;
  else if (fault?.status === 404 && fault !== asked.earlierFault) asked.week = null;
}

async function workOut() {
  const mine = Object.assign(asked, { busy: true, error: null });
  live.redraw();
  await api("GET", "/week-outlook", null, { slow: true }).then((week) => (mine.week = week), (error) => (mine.error = error.message));
  mine.earlierFault = whyMissing(LAST);
  mine.busy = false;
  live.redraw();
}

function advice(week) {
  const start = seconds(week.hours[0]);
  const supply = week.hours.map((_, hour) => Object.values(week.loads_nm3_h).reduce((sum, loads) => sum + loads[hour], 0));
  const [horizon, range] = [{ start, period_seconds: HOUR }, [start, start + HOUR * week.hours.length]];
  const ahead = { horizon, supply_nm3_h: supply, demand_nm3_h: week.demand_nm3_h };
  const sentences = week.advice.slice(week.stale ? 1 : 0);
  return [
    week.stale && h("p", { class: "error", role: "alert" }, week.advice[0]),
    bullets([...sentences, t("The week would cost about {amount}.", { amount: money(week.cost, week.currency, estimated) })]),
    h("div", { class: "columns" },
      panel(balanceTitle(t("Does supply keep up with demand?")), balanceChart("week-flows", { ahead }, range)),
      week.tank_nm3 && tankPanel("week-tank", horizon, week.tank_nm3, range)),
  ];
}
