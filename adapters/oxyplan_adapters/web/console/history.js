// The page for the past: one shift's report, with its plans against what happened.

import { live, recall } from "./api.js";
import { GREY, INK, NEXT, PLAN, flowChart, levelChart, line, plannedLevel, steps } from "./charts.js";
import { figure, h, panel, quiet, table, tag } from "./dom.js";
import { clock, count, day, flow, percent, seconds, span, volume } from "./format.js";

const REPORT_MS = 10000;
const MOST_PLANS_DRAWN = 6;
const iso = (time) => encodeURIComponent(new Date(time * 1000).toISOString());

export function historyPage(at) {
  const report = recall(Number(at) ? `/report?at=${iso(Number(at))}` : "/report", REPORT_MS);
  if (!report) return panel("The report is loading");
  const [start, end] = [seconds(report.horizon.start), seconds(report.horizon.end)];
  const jump = (event) => event.target.value && (location.hash = `history/${Date.parse(`${event.target.value}T12:00Z`) / 1000}`);
  return [
    h("section", { class: "panel row" },
      h("h2", { class: "grow" }, `Shift report, ${day(start)} ${span(report.horizon)} `, !report.finished && tag("not finished")),
      h("input", { type: "date", "aria-label": "Go to a day", onchange: jump }),
      h("a", { class: "button", href: `#history/${start - 1}` }, "← Earlier"),
      end <= seconds(live.status.now) && h("a", { class: "button", href: `#history/${end}` }, "Later →"),
      h("a", { class: "button", href: `api/v1/audit.csv?start=${iso(start)}&end=${iso(end)}` }, "Audit trail as CSV")),
    h("div", { class: "figures" }, figures(report)),
    h("div", { class: "columns" }, charts(report, [start, end])),
    h("div", { class: "columns" }, plans(report), forecasts(report), overrides(report)),
  ];
}

function figures(report) {
  const errors = report.forecasts.map((score) => score.error).filter((error) => error != null);
  return [
    figure("Lost oxygen", volume(report.coverage ? report.lost_nm3 : null), `from the balance, known for ${percent(report.coverage)} of the time`, report.lost_nm3 >= 1 ? "critical" : ""),
    figure("Service factor", percent(report.service_factor), `at a limit for ${percent(report.at_limit)}`),
    figure("Overrides", count(report.overrides.length), `alarms raised: ${count(report.alarms)}`),
    figure("Setpoints written", count(report.writes), `${count(report.failed_writes)} failed`),
    figure("Forecast error", percent(errors.length ? Math.max(...errors) : null, 1), "for the worst user"),
  ];
}

function charts(report, range) {
  const { horizon, periods } = report;
  const ran = report.plans.filter((plan) => plan.activated_at);
  const drawn = (ran.length ? ran : report.plans.slice(0, 1)).slice(0, MOST_PLANS_DRAWN);
  const views = drawn.map((plan) => recall(`/plans/${plan.id}`)).filter(Boolean);
  const planned = views.flatMap((view, i) => plannedLevel(`plan ${view.record.id}`, view, i % 2 ? NEXT : PLAN, { band: i === 0 }));
  // A period with no record is a gap in the line, not a shortcut across it.
  const slots = Array(Math.ceil((range[1] - range[0]) / horizon.period_seconds)).fill(null);
  const column = (key) => {
    const values = [...slots];
    for (const period of periods) values[Math.round((seconds(period.start) - range[0]) / horizon.period_seconds)] = period[key];
    return values;
  };
  const ends = slots.map((_, i) => range[0] + (i + 1) * horizon.period_seconds);
  const flows = [
    steps("demand", horizon, column("demand_nm3_h"), GREY),
    steps("supply", horizon, column("supply_nm3_h"), INK),
    ...views.slice(0, 1).flatMap((view) => [
      steps(`demand in plan ${view.record.id}`, view.record.horizon, view.demand_nm3_h, GREY, "dot"),
      steps(`supply in plan ${view.record.id}`, view.record.horizon, view.supply_nm3_h, PLAN, "dash"),
    ]),
  ];
  return [
    panel("Level, planned and measured", levelChart("past-level", [...planned, line("measured", ends, column("level_nm3"), INK, { width: 2.5 })], range)),
    panel("Supply and demand", flowChart("past-flows", "Planned and measured flows", flows, range)),
  ];
}

const listing = (title, columns, rows) => panel(title, rows.length ? table(columns, rows) : quiet("None."));

function plans(report) {
  return listing("Plans", ["Plan", "Made", ["Why", "text"], "Decided by", ["Outcome", "text"]], report.plans.map((plan) => [
    h("a", { href: `#plan/${plan.id}` }, `no.\u00a0${plan.id}`), clock(plan.proposed_at), plan.cause, plan.decided_by ?? "–",
    [plan.state, plan.closed_because && quiet(`: ${plan.closed_because}`)],
  ]));
}

function forecasts(report) {
  const columns = ["User", ...["Forecast", "Actual", "Error"].map((title) => [title, "number"]), "In its interval"];
  return listing("Forecasts", columns, report.forecasts.map((score) => [
    score.user, flow(score.forecast_nm3_h), flow(score.actual_nm3_h), percent(score.error, 1), score.covered ? "yes" : "no",
  ]));
}

function overrides(report) {
  return listing("Overrides", ["Set", "Loop", "By", ["What and why", "text"]], report.overrides.map((entry) => [clock(entry.time), entry.subject, entry.actor, entry.detail]));
}
