// The page for one plan: why, its charts, its envelope, its schedules, and what-ifs.

import { api, live, mayAct, recall } from "./api.js";
import { GREY, INK, NEXT, PLAN, flowChart, gantt, levelChart, plannedLevel, steps } from "./charts.js";
import { h, panel, quiet, sentences, table, tag, toast } from "./dom.js";
import { clock, count, day, flow, percent, seconds, setpoint, span, volume } from "./format.js";

const RECORD_MS = 3000;
const ASU_COLOURS = [PLAN, NEXT, "#4f8a6b", "#9a7b3c", INK, GREY];
let trial = { of: null };

export function planPage(wantedId) {
  const { waiting, approved_plans: approved, active_plan: active } = live.status;
  const open = [...waiting.map((entry) => entry.plan), ...approved, active].filter(Boolean);
  const id = Number(wantedId) || open[0]?.id;
  if (!id) return panel("No plan is proposed or in force", h("p", {}, "Past plans are under History."));
  const stored = recall(`/plans/${id}`, RECORD_MS);
  if (!stored) return panel(`Plan ${id} is loading, or does not exist`);
  if (trial.of !== id) trial = { of: id };
  const view = trial.view ?? stored;
  const range = [seconds(view.record.horizon.start), seconds(view.record.horizon.end)];
  const others = open.filter((plan) => plan.id !== id);
  return [
    h("div", { id: `plan-${id}`, class: "stack" },
      h("div", { class: "columns" },
        panel(title(stored), sentences([...view.explanation, ...view.notes]),
          h("p", { class: "row" }, others.map((plan) => h("a", { href: `#plan/${plan.id}` }, `See plan ${plan.id} (${plan.state})`)))),
        h("div", { class: "stack" }, setpointTable(view), mayAct() && open.some((plan) => plan.id === id) && whatIf(stored))),
      h("div", { class: "columns" }, charts(view, stored, range)),
      h("div", { class: "columns" }, view.options.map((option) => schedule(option, view, range))),
      forecasts(view)),
  ];
}

function title({ record, status }) {
  if (trial.view) return [`What-if on plan ${record.id} `, tag("preview only", "manual")];
  const decided = record.decided_by && ` ${record.state === "rejected" ? "Rejected" : "Approved"} by ${record.decided_by} at ${clock(record.decided_at)}.`;
  return [
    `Plan ${record.id}, ${day(record.horizon.start)} ${span(record.horizon)} `,
    tag(record.state), " ",
    status === "best_effort" && tag("best effort", "warning"),
    quiet(decided, record.closed_because && ` Ended: ${record.closed_because}.`),
  ];
}

function setpointTable(view) {
  const compared = (name) => {
    const difference = view.differences.find((entry) => entry.loop === name);
    if (!difference) return "–";
    const [before, after] = [difference.in_force, difference.proposed].map((value) => setpoint(name, value));
    return before === after ? quiet("the same") : [quiet(`${before.replace(" Nm³/h", "")} → `), h("strong", {}, after)];
  };
  const between = (name, low, high) => {
    const [from, to] = [low, high].map((value) => setpoint(name, value));
    return from === to ? to : `${from.replace(" Nm³/h", "")} to ${to.replace("× ", "")}`;
  };
  const rows = Object.entries(view.setpoints).map(([name, path]) => [
    name, between(name, Math.min(...path), Math.max(...path)), between(name, view.envelope[name].low, view.envelope[name].high),
  ]);
  if (view.schedule) rows.push(["schedule", setpoint("schedule", view.schedule), "fixed"]);
  const columns = ["Loop", ["Planned", "number"], ["Trim may use", "number"]];
  if (view.compared_with) {
    columns.push([`Mean, against plan ${view.compared_with}`, "number"]);
    for (const row of rows) row.push(compared(row[0]));
  }
  return panel("Setpoints and envelope", table(columns, rows));
}

function whatIf(stored) {
  const { loops } = live.status;
  const given = stored.record.what_if;
  const numbers = stored.options.filter((option) => option.schedule).map((option) => option.schedule.number);
  const choices = numbers.map((n) => h("option", { value: n, selected: n === given.schedule }, `no. ${n}`));
  const boxes = loops.filter((loop) => loop.kind === "asu").map(({ name }) =>
    h("label", { class: "check" }, h("input", { type: "checkbox", name: "out", value: name, checked: given.asus_out.includes(name) }), `${name} out`));
  const discardTrial = () => {
    trial = { of: trial.of };
    live.redraw();
  };
  return h("form", { class: "panel", onsubmit: (event) => preview(event, stored), onchange: discardTrial },
    h("h2", {}, "What if"),
    h("div", { class: "row fields" },
      h("label", {}, "Schedule", h("select", { name: "schedule" }, h("option", { value: "" }, "the best"), choices)),
      h("label", {}, "Risk, %", h("input", { name: "risk", type: "number", min: 0.1, max: 50, step: "any", value: +(100 * stored.risk).toFixed(2), required: true })),
      boxes,
      h("button", { disabled: trial.busy }, trial.busy ? "Working…" : "Preview"),
      trial.view && h("button", { type: "button", onclick: discardTrial }, "Discard"),
      trial.view && h("button", { type: "button", class: "primary", disabled: trial.busy, onclick: propose }, "Propose this")),
    h("p", { class: "error", role: "alert" }, trial.error));
}

async function attempt(work) {
  const mine = Object.assign(trial, { busy: true, error: null });
  live.redraw();
  await work(mine).catch((error) => (mine.error = error.message));
  mine.busy = false;
  await live.refresh();
}

function preview(event, stored) {
  event.preventDefault();
  const fields = new FormData(event.target);
  const changes = { schedule: Number(fields.get("schedule")) || null, asus_out: fields.getAll("out"), risk: fields.get("risk") / 100 };
  return attempt(async (mine) => {
    mine.request = { what_if: changes, based_on: stored.record.id };
    mine.view = await api("POST", "/plans/preview", mine.request);
  });
}

function propose() {
  return attempt(async (mine) => {
    const plan = await api("POST", "/plans", mine.request);
    toast(`Plan ${plan.id} is proposed. It still needs approval.`);
    location.hash = `plan/${plan.id}`;
  });
}

function charts(view, stored, range) {
  const { horizon } = view.record;
  const before = trial.view ? plannedLevel(`plan ${stored.record.id}`, stored, GREY, { band: false }) : [];
  const asus = live.status.loops.filter((loop) => loop.kind === "asu" && view.setpoints[loop.name]);
  const loads = asus.map(({ name }, i) => steps(name, horizon, view.setpoints[name], ASU_COLOURS[i % ASU_COLOURS.length], i % 2 ? "dash" : "solid"));
  const balance = [steps("demand", horizon, view.demand_nm3_h, GREY), steps("supply", horizon, view.supply_nm3_h, PLAN)];
  return [
    panel(["Level ", quiet("shaded: the protection band")], levelChart("plan-level", [...before, ...plannedLevel("planned", view, PLAN)], range)),
    panel("Supply and demand", flowChart("plan-flows", "Planned supply against demand", balance, range)),
    panel("ASU loads", flowChart("plan-loads", "The planned load of each ASU", loads, range)),
  ];
}

function schedule({ outcome, chosen, schedule: times, demand_nm3_h: demand }, view, range) {
  if (!times) return null;
  const best = view.options.find((option) => option.chosen).outcome;
  const gap = outcome.objective - best.objective;
  const top = 1.1 * Math.max(...view.options.flatMap((option) => option.demand_nm3_h));
  const facts = [
    `Makespan ${count(times.makespan_minutes)} min, waiting ${count(times.waiting_minutes)} min, lost oxygen ${volume(outcome.lost_nm3)}`,
    !chosen && `, scores ${count(Math.abs(gap))} ${gap > 0 ? "more" : "less"}`,
  ];
  return h("section", { class: `panel ${chosen ? "chosen" : ""}` },
    h("h2", {}, `Schedule ${times.number} `, quiet(`at most ${times.number} blows at once `), chosen && tag("chosen", "manual")),
    h("p", {}, facts),
    gantt(`gantt-${times.number}`, times.tasks, range),
    flowChart(`shop-${times.number}`, "The steel shop's demand", [steps("demand", view.record.horizon, demand, PLAN)], range, { size: "short", top }));
}

function forecasts(view) {
  const rows = Object.entries(view.forecasts).map(([user, f]) => [user, flow(f.mean_nm3_h), `${count(f.lower_nm3_h)} to ${flow(f.upper_nm3_h)}`, f.method]);
  return panel(["Forecasts ", quiet(`planned at a risk of ${percent(view.risk, 1)}`)], table(["User", ["Mean", "number"], ["95 % interval", "number"], "Method"], rows));
}
