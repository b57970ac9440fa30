// The page for the present: the level, the balance and each setpoint.

import { override, release } from "./actions.js";
import { live, mayAct, recall } from "./api.js";
import { GREY, INK, NEXT, PLAN, expectedLevel, flowChart, levelChart, line, plannedLevel, steps } from "./charts.js";
import { figure, h, panel, quiet, table, tag } from "./dom.js";
import { clock, count, duration, flow, seconds, setpoint, span, until, volume } from "./format.js";

const TREND_MS = 5000;
const PERIODS_BACK = 16;
const CONTROLLERS = {
  plan: ["oxyplan", ""],
  advisory: ["Control room (advice only)", ""],
  "not wired": ["Control room (no setpoint tag)", ""],
  held: ["Held", "warning"],
  stopped: ["Writing stopped", "warning"],
  local: ["Local", "warning"],
  "not following": ["Not following", "warning"],
  out: ["Out", "critical"],
};

export function nowPage() {
  return [h("div", { class: "figures" }, figures()), h("div", { class: "columns" }, trends()), panel("Setpoints", setpoints())];
}

function figures() {
  const { holder, supply_nm3_h: supply, demand_nm3_h: demand, active_plan: plan, outlook, alarms } = live.status;
  const age = live.status.link_fault ? "no live data" : `${duration(live.status.data_age_s)} old`;
  const level = holder.level_nm3;
  const atLimit = alarms.some((alarm) => alarm.code === "level_limit" && !alarm.cleared_at);
  const flowFigure = (title, value) => figure(title, flow(value), value == null ? "a flow is not known" : age);
  return [
    figure("Holder level", volume(level.value), level.fault ?? age, level.fault || atLimit ? "critical" : ""),
    flowFigure("Supply", supply),
    flowFigure("Demand", demand),
    figure(
      outlook ? `Expected level to ${clock(outlook.horizon.end)}, Nm³` : "Expected level",
      outlook ? `${count(Math.min(...outlook.level_nm3))} – ${count(Math.max(...outlook.level_nm3))}` : "–",
      outlookNote(outlook),
      outlook && !outlook.holds ? "critical" : "",
    ),
    figure("In force", plan ? `Plan ${plan.id}` : "No plan", plan ? `${span(plan.horizon)}, approved by ${plan.decided_by}` : "nothing is approved"),
  ];
}

function outlookNote(outlook) {
  if (!outlook) return "not known at the moment";
  const basis = live.status.mode === "advisory" ? "if the advice is followed" : outlook.steered ? "with trim" : "if nothing moves";
  return outlook.holds ? basis : `${volume(outlook.lost_nm3)} lost ${basis}`;
}

function trends() {
  const { now, outlook, active_plan: active, approved_plans: approved, waiting, period_seconds: period } = live.status;
  const back = PERIODS_BACK * period;
  const trend = recall(`/trend?minutes=${back / 60}`, TREND_MS);
  const times = trend?.level_nm3.map((_, i) => seconds(trend.start) + (i + 0.5) * trend.step_seconds);
  const measured = (name, key, color, width) => (trend ? [line(name, times, trend[key], color, { width })] : []);
  const coming = [...approved, ...waiting.map((entry) => entry.plan)].at(-1);
  const [inForce, next] = [active, coming].map((plan) => plan && recall(`/plans/${plan.id}`));
  const ends = [outlook, active, coming].filter(Boolean).map((plan) => seconds(plan.horizon.end));
  const firstSeen = times?.find((_, i) => trend.level_nm3[i] != null) ?? seconds(now);
  const start = Math.floor(Math.min(firstSeen, seconds(now) - period) / period) * period;
  const range = [start, Math.max((Math.floor(seconds(now) / period) + 4) * period, ...ends)];
  const levels = [
    inForce ? plannedLevel(`plan ${active.id}`, inForce, GREY) : [],
    next ? plannedLevel(`plan ${coming.id} (${coming.state})`, next, NEXT) : [],
    outlook ? expectedLevel(outlook.steered ? "expected" : "if nothing moves", outlook, PLAN, { band: outlook.steered }) : [],
    measured("measured", "level_nm3", INK, 2.5),
  ];
  const flows = [
    measured("demand", "demand_nm3_h", GREY, 1.5),
    measured("supply", "supply_nm3_h", INK, 2.5),
    outlook ? steps("demand ahead", outlook.horizon, outlook.demand_nm3_h, GREY, "dot") : [],
    outlook ? steps("supply ahead", outlook.horizon, outlook.supply_nm3_h, PLAN, "dash") : [],
    inForce && !outlook ? steps(`supply in plan ${active.id}`, active.horizon, inForce.supply_nm3_h, GREY, "dash") : [],
    next ? steps(`demand in plan ${coming.id}`, coming.horizon, next.demand_nm3_h, NEXT, "dot") : [],
    next ? steps(`supply in plan ${coming.id}`, coming.horizon, next.supply_nm3_h, NEXT, "dash") : [],
  ];
  return [
    panel(["Holder level ", quiet("shaded: the protection band")], levelChart("now-level", levels.flat(), range)),
    panel("Supply and demand", flowChart("now-flows", "Supply against demand", flows.flat(), range)),
  ];
}

function setpoints() {
  const shown = (reading, text) => (reading.fault ? h("span", { title: reading.fault }, tag("no good value", "warning")) : text);
  const rows = live.status.loops.map((loop) => [
    h("strong", {}, loop.name),
    controller(loop),
    shown(loop.setpoint, setpoint(loop.name, loop.setpoint.value)),
    quiet(loop.written_at ? `${duration(-until(loop.written_at))} ago` : "–"),
    loop.kind === "schedule" ? "" : shown(loop.flow_nm3_h, flow(loop.flow_nm3_h.value)),
    setpoint(loop.name, loop.override?.value ?? loop.wanted),
    quiet(loop.choices.length ? loop.choices.join(" or ") : `${setpoint(loop.name, loop.low)} to ${setpoint(loop.name, loop.high)}`),
    mayAct() && buttons(loop),
  ]);
  const wanted = live.status.mode === "advisory" ? "Advice" : "Wanted";
  const numbers = ["Setpoint", "Written", "Measured flow", wanted, "Range"].map((title) => [title, ["Written", "Range"].includes(title) ? "number wide" : "number"]);
  return table(["Loop", ["Controlled by", "text"], ...numbers, ["", "actions"]], rows);
}

function controller({ name, controller: who, override: manual, setpoint: now }) {
  const detail = manual && quiet(` ${manual.by}, until ${clock(manual.until)}: ${manual.reason}`);
  if (who === "override") {
    const onItsWay = setpoint(name, now.value) !== setpoint(name, manual.value);
    return [tag("Override", "manual"), onItsWay && ` Next step at ${clock(live.status.next_period)}.`, detail];
  }
  const [words, kind] = CONTROLLERS[who];
  return [kind ? tag(words, kind) : words, detail];
}

function buttons(loop) {
  const reachable = ["plan", "override", "held", "not following"].includes(loop.controller) || (loop.controller === "not wired" && loop.kind === "schedule");
  return [
    loop.override && h("button", { "aria-label": `Release ${loop.name}`, onclick: () => release(loop) }, "Release…"),
    h("button", { "aria-label": `Override ${loop.name}`, disabled: !reachable, onclick: () => override(loop) }, "Override…"),
  ];
}
