// The handover: one shift's summary, its notes, and its plans against what happened.

import { live, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { count, flow, loopName, money, percent, volume } from "../base/format.js";
import { hasNetwork, headerName, partFor, stores } from "../base/headers.js";
import { PLAN_STATES, actorName } from "../base/names.js";
import { awaited, button, figure, linkButton, listing, panel, quiet, tag, toolbar } from "../base/parts.js";
import { day, fromField, iso, seconds, span, timeOfDay, until } from "../base/time.js";
import { language, t } from "../base/words.js";
import { balanceChart, balanceTitle } from "../charts/flows.js";
import { levelChart, levelSwing, measuredLevel, plannedLevel } from "../charts/level.js";
import { actionName, detailOf, subjectName } from "../plant/actions.js";
import { comparison } from "../plant/comparison.js";
import { levelTitle } from "../plant/holder.js";
import { shiftLosses } from "../plant/loss_list.js";
import { lossTable, sumKnown } from "../plant/losses.js";
import { costs, partCovered, saving } from "./costs.js";
import { notes, standing } from "./handover.js";

const REPORT_MS = 10000;

export function shiftPage(at) {
  const path = Number(at) ? `/report?at=${iso(Number(at))}` : "/report";
  const report = recall(path, REPORT_MS);
  if (!report) return awaited(path);
  const [start, end] = [seconds(report.horizon.start), seconds(report.horizon.end)];
  const during = `start=${iso(start)}&end=${iso(end)}`;
  const running = until(start) <= 0 && until(end) > 0;
  const savings = live.status.currency && recall(`/savings?by=shift&${during}`, REPORT_MS);
  const priced = savings?.rows?.find((row) => row.coverage);
  const jump = (event) => event.target.value >= "2000" && (location.hash = `history/${fromField(`${event.target.value}T12:00`)}`);
  return [
    toolbar([t("The shift of {day}, {span}", { day: day(start), span: span(report.horizon) }), " ", !report.finished && tag(t("not finished"))],
      h("input", { type: "date", "aria-label": t("Go to a day"), onchange: jump }),
      linkButton(t("← Earlier"), `#history/${start - 1}`),
      until(end) <= 0 && linkButton(t("Later →"), `#history/${end}`),
      button(t("Print"), () => print()),
      linkButton(t("Audit trail as CSV"), `api/v1/audit.csv?${during}&lang=${language}`)),
    h("div", { id: "shift-figures", class: "figures" }, figures(report, priced)),
    h("div", { id: "shift-notes", class: "columns" }, notes(start, end, running), running && standing()),
    h("div", { id: "shift-charts", class: "columns" }, charts(report, [start, end])),
    h("div", { id: "shift-review", class: "columns" }, shiftLosses(start, end, report.lost_nm3), report.finished && comparison("shift", start, end)),
    h("div", { id: "shift-lists", class: "columns" }, deeds(`/audit?people=true&${during}&limit=500`), h("div", { class: "stack" }, hasNetwork() && losses(report), priced && costs(priced, savings.method), alarms(report), plans(report), forecasts(report))),
  ];
}

// Each period's lowest and highest level, where they were recorded.
const extremes = (period) => period && [period.lowest_nm3 ?? period.level_nm3, period.highest_nm3 ?? period.level_nm3];

function levelRange(store, report) {
  const levels = report.periods.flatMap((period) => extremes(partFor(store, period))).filter((level) => level != null);
  return levels.length ? t("{from} to {to}", { from: store.number(Math.min(...levels)), to: store.number(Math.max(...levels)) }) : "–";
}

function figures(report, priced) {
  // Routine entries are deleted in time.
  const counted = (value) => count(report.counts_complete ? value : null);
  const [recorded, nothingYet] = [report.periods.length > 0, t("no period is recorded")];
  return [
    figure(t("Lost oxygen"), volume(report.coverage ? report.lost_nm3 : null), recorded ? t("known for {share} of the time", { share: percent(report.coverage) }) : nothingYet, report.lost_nm3 >= 1 ? "warning" : ""),
    report.short_nm3 >= 1 && figure(t("Shortage"), volume(report.short_nm3), t("of the loss; users went without it"), "warning"),
    stores().map((store) => figure(levelTitle(store), levelRange(store, report), store.unit)),
    priced && figure(t("Cost"), money(priced.actual.cost, live.status.currency), [saving(priced.saved), " ", partCovered(priced)]),
    figure(t("oxyplan in control"), percent(recorded ? report.service_factor : null), recorded ? t("loops at a limit: {share}", { share: percent(report.at_limit) }) : nothingYet),
    figure(t("Alarms raised"), counted(report.alarms), t("overrides: {count}", { count: report.overrides.length })),
    figure(t("Setpoints written"), counted(report.writes), t("failed: {count}", { count: counted(report.failed_writes) }), report.failed_writes ? "warning" : ""),
  ];
}

function charts(report, range) {
  const { horizon, periods } = report;
  const first = report.plans.find((plan) => plan.activated_at) ?? report.plans[0];
  const view = first && recall(`/plans/${first.id}`, 6 * REPORT_MS);
  // A period with no record is a gap in the line, not a shortcut across it.
  const slots = Array.from({ length: Math.ceil((range[1] - range[0]) / horizon.period_seconds) }, (_, i) =>
    periods.find((period) => Math.round((seconds(period.start) - range[0]) / horizon.period_seconds) === i));
  const column = (key) => slots.map((period) => period?.[key] ?? null);
  const ends = slots.map((_, i) => range[0] + (i + 1) * horizon.period_seconds);
  const levels = (store) => [
    ...(view ? plannedLevel(store, t("plan {id}", first), view, { band: false }) : []),
    ...levelSwing(horizon, slots.map((period) => extremes(partFor(store, period)))),
    measuredLevel(store, ends, slots.map((period) => partFor(store, period)?.level_nm3 ?? null)),
  ];
  const past = { horizon, supply_nm3_h: column("supply_nm3_h"), demand_nm3_h: column("demand_nm3_h") };
  return [
    stores().map((store) => panel(question(store), levelChart(store, "past-level", levels(store), range))),
    panel(balanceTitle(t("Did supply keep up with demand?")), balanceChart("past-flows", { past }, range)),
  ];
}

function question({ name, unit, isPressure }) {
  const words = isPressure ? t("Did the pressure follow the shift's first plan?") : t("Did the level follow the shift's first plan?");
  return [words, " ", quiet(stores().length > 1 ? `${headerName(name)} · ${unit}` : unit)];
}

function losses({ periods }) {
  const lossesAt = (name) => ["vented_nm3", "made_up_nm3"].map((key) => sumKnown(periods.map((period) => period.headers?.[name]?.[key])));
  return panel(t("Where oxygen was lost"), lossTable(lossesAt));
}

function deeds(path) {
  const entries = recall(path, REPORT_MS);
  if (!entries) return panel(t("What people did"), awaited(path));
  const rows = entries.filter((entry) => !entry.action.startsWith("note.")).toReversed().map((entry) => [
    timeOfDay(entry.time), actorName(entry.actor), [[actionName(entry), subjectName(entry)].filter(Boolean).join(" · "), " ", quiet(detailOf(entry))],
  ]);
  return listing(t("What people did"), [t("Time"), t("Who"), [t("What"), "text"]], rows);
}

function alarms(report) {
  const rows = report.alarms_raised.map((alarm) => [timeOfDay(alarm.first_at), alarm.message, count(alarm.count)]);
  return (report.counts_complete || rows.length > 0) && listing(t("Alarms raised"), [t("Time"), [t("What"), "text"], [t("Times"), "number"]], rows);
}

function plans(report) {
  return listing(t("Plans"), [[t("Plan"), "short"], t("Made"), [t("Why"), "text"], [t("Outcome"), "text"]], report.plans.map((plan) => [
    h("a", { href: `#plan/${plan.id}` }, t("no. {number}", { number: plan.id })), timeOfDay(plan.proposed_at), plan.cause,
    [tag(PLAN_STATES[plan.state]), " ", quiet([actorName(plan.decided_by), plan.closed_because].filter(Boolean).join(" · "))],
  ]));
}

function forecasts(report) {
  if (!report.finished) return panel(t("Forecasts"), h("p", { class: "quiet" }, t("They are compared with the flows once the shift has ended.")));
  const columns = [t("Consumer"), ...[t("Forecast"), t("Actual"), t("Error")].map((title) => [title, "number"]), t("Within its range")];
  return listing(t("Forecasts"), columns, report.forecasts.map((score) => [
    loopName(score.user), flow(score.forecast_nm3_h), flow(score.actual_nm3_h), percent(score.error, 1), score.covered ? t("yes") : t("no"),
  ]));
}
