// One plan: what it changes, its charts, the steel shop's part, and what-ifs.

import { live, mayAct, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { flow, loopName, measured, minutes, percent, volume } from "../base/format.js";
import { hasNetwork, stores } from "../base/headers.js";
import { PLAN_STATES, actorName } from "../base/names.js";
import { awaited, button, fold, linkButton, panel, quiet, table, tag, toolbar } from "../base/parts.js";
import { clock, day, seconds, span } from "../base/time.js";
import { t } from "../base/words.js";
import { balanceChart, balanceTitle } from "../charts/flows.js";
import { levelChart, limitsQuestion, plannedLevel } from "../charts/level.js";
import { pricePanel } from "../charts/money.js";
import { planAgain } from "../dialogs/plans.js";
import { lossTable, lossesAhead } from "../plant/losses.js";
import { withdrawButton } from "../plant/next_plan.js";
import { PLAN_MS, chosenSchedule, heatChanges, heatsMoved, planDetails, planSummary, setpointChanges } from "../plant/plan_changes.js";
import { timeline } from "../plant/timeline.js";
import { previewOf, previewNotice, whatIfForm } from "./what_if.js";

const OWN_TIMES = "own";

export function planPage(wantedId) {
  const { waiting, approved_plans: approved, active_plan: active } = live.status;
  const open = [active, ...waiting.map((entry) => entry.plan), ...approved].filter(Boolean);
  const id = Number(wantedId) || open[0]?.id;
  const again = mayAct() && button(t("Plan again now…"), planAgain);
  if (!id) return [toolbar(t("No plan is proposed or in force"), again), h("p", {}, t("Past plans are under Handover."))];
  const stored = recall(`/plans/${id}`, PLAN_MS);
  if (!stored) return awaited(`/plans/${id}`);
  const changeable = mayAct() && open.some((plan) => plan.id === id);
  const preview = changeable && previewOf(id);
  const view = preview || stored;
  const range = [seconds(view.record.horizon.start), seconds(view.record.horizon.end)];
  const others = open.filter((plan) => plan.id !== id);
  return h("div", { id: `plan-${id}`, class: "stack" },
    toolbar(title(stored), others.map((plan) => linkButton(t("Plan {id} ({state})", { id: plan.id, state: PLAN_STATES[plan.state] }), `#plan/${plan.id}`)), withdrawButton(stored.record), again),
    preview && previewNotice(),
    h("div", { id: "plan-words", class: "columns" },
      h("section", { class: "panel stack" }, planSummary(view), heatChanges(view), planDetails(view), fold(t("The forecasts behind it"), forecasts(view))),
      h("div", { class: "stack" }, panel(t("Setpoints"), setpointChanges(view)), hasNetwork() && network(view), changeable && whatIfForm(stored))),
    h("div", { id: "plan-charts", class: "columns" }, charts(view, preview && stored, range)),
    chosenSchedule(view) && h("section", { id: "plan-shop", class: "panel" }, h("h2", {}, t("Steel shop")), schedules(view), timeline(chosenSchedule(view), range)));
}

function title({ record }) {
  const facts = record.decided_by && { name: actorName(record.decided_by), time: clock(record.decided_at) };
  const story = [
    t("Why: {cause}", record),
    facts && (record.state === "rejected" ? t("Rejected by {name} at {time}", facts) : t("Approved by {name} at {time}", facts)),
    record.closed_because && t("Ended: {cause}", { cause: record.closed_because }),
  ];
  return [
    t("Plan {id}, {day} {span}", { id: record.id, day: day(record.horizon.start), span: span(record.horizon) }), " ",
    tag(PLAN_STATES[record.state]), " ",
    quiet(story.filter(Boolean).join(" · ")),
  ];
}

function charts(view, rival, range) {
  const { horizon } = view.record;
  const levels = (store) => [
    ...(rival ? plannedLevel(store, t("plan {id}", rival.record), rival, { ink: "grey", band: false }) : []),
    ...plannedLevel(store, rival ? t("preview") : t("planned"), view),
  ];
  return [
    stores().map((store) => panel(limitsQuestion(store), levelChart(store, "plan-level", levels(store), range))),
    panel(balanceTitle(t("Does supply keep up with demand?")), balanceChart("plan-flows", { ahead: { ...view, horizon } }, range)),
    new Set(view.power_price).size > 1 && pricePanel("plan-price", horizon, view.power_price, range),
  ];
}

function network(view) {
  const links = Object.entries(view.links_nm3_h ?? {}).map(([name, flows]) => [name, flow(flows.reduce((sum, value) => sum + value) / flows.length), flow(Math.max(...flows))]);
  return panel(t("Headers"),
    lossTable((name) => lossesAhead(view, name)),
    links.length > 0 && table([t("Compressor or valve"), [t("Planned mean"), "number"], [t("Highest"), "number"]], links));
}

function schedules(view) {
  const numbered = view.options.filter((option) => option.schedule && option.outcome.scenario !== OWN_TIMES).length > 1;
  const scheduleName = (schedule) => (numbered ? t("No. {number}: at most {number} blows at once", schedule) : t("The advised times"));
  const rows = view.options.filter((option) => option.schedule).map(({ schedule, outcome, chosen }) => {
    const late = (schedule.late_casts ?? []).reduce((sum, cast) => sum + cast.minutes, 0);
    return [
      [outcome.scenario === OWN_TIMES ? t("The shop's own times") : scheduleName(schedule), " ", chosen && tag(t("chosen"), "manual")],
      heatsMoved(view, schedule),
      late ? minutes(late) : schedule.levelled ? t("none") : "–",
      outcome.lost_nm3 >= 1 ? volume(outcome.lost_nm3) : t("none"),
    ];
  });
  return table([t("Shop schedule"), ...[t("Heats moved"), t("Delay to casts"), t("Expected loss")].map((words) => [words, "number"])], rows);
}

function forecasts(view) {
  const rows = Object.entries(view.forecasts).map(([user, forecast]) => [
    loopName(user), flow(forecast.mean_nm3_h), t("{from} to {to}", { from: measured(forecast.lower_nm3_h), to: flow(forecast.upper_nm3_h) }),
  ]);
  return [
    table([t("Consumer"), [t("Forecast"), "number"], [t("19 times in 20"), "number"]], rows),
    h("p", { class: "quiet" }, t("Planned at a risk of {risk}.", { risk: percent(view.risk, 1) })),
  ];
}
