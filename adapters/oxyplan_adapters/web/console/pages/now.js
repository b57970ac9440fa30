// The present: the plant, where the level is heading, and each setpoint.

import { live, mayAct, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { chance, volume } from "../base/format.js";
import { hasNetwork, partFor, stores } from "../base/headers.js";
import { actorName } from "../base/names.js";
import { button, quiet, tag } from "../base/parts.js";
import { clock, duration, seconds, span, until } from "../base/time.js";
import { t } from "../base/words.js";
import { balanceChart, balanceTitle } from "../charts/flows.js";
import { expectedLevel, levelChart, limitsQuestion, measuredLevel } from "../charts/level.js";
import { planAgain } from "../dialogs/plans.js";
import { diagram } from "../plant/diagram.js";
import { WORRYING_CHANCE } from "../plant/plan_changes.js";
import { leastRealFlow, lossesAhead } from "../plant/losses.js";
import { nextPlans } from "../plant/next_plan.js";
import { setpoints } from "../plant/setpoints.js";

const TREND_MS = 5000;
const PERIODS_BACK = 12;
const LEAST_PERIODS_AHEAD = 4;

export function nowPage() {
  const { outlook, period_seconds: period } = live.status;
  const trend = recall(`/trend?minutes=${(PERIODS_BACK * period) / 60}`, TREND_MS);
  const times = trend?.level_nm3.map((_, i) => seconds(trend.start) + (i + 0.5) * trend.step_seconds) ?? [];
  const next = seconds(live.status.next_period);
  const firstSeen = times.find((_, i) => trend.level_nm3[i] != null) ?? next;
  const periodsBack = Math.max(2, Math.ceil((next - firstSeen) / period));
  const range = [next - periodsBack * period, Math.max(next + LEAST_PERIODS_AHEAD * period, outlook ? seconds(outlook.horizon.end) : 0)];
  const levels = (store) => [
    ...(trend ? [measuredLevel(store, times, (store.isHolder ? trend.level_nm3 : trend.header_levels_nm3[store.name]) ?? [])] : []),
    ...(outlook ? expectedLevel(store, t("expected"), outlook) : []),
  ];
  const past = trend && periodMeans(trend, times, range[0], periodsBack - (outlook ? 1 : 0));
  return h("div", { id: "now", class: hasNetwork() && "several" },
    diagram(),
    h("section", { id: "level", class: "panel" },
      stores().map((store) => [h("h2", {}, limitsQuestion(store)), h("p", {}, verdict(store)), levelChart(store, "now-level", levels(store), range)]),
      outlook && lossesWithoutStorage(outlook)),
    h("section", { id: "setpoints", class: "panel", tabindex: 0, "aria-label": t("Setpoints") }, inForce(), nextPlans(), trimReason(), setpoints()),
    h("section", { id: "balance", class: "panel" },
      h("h2", {}, balanceTitle(t("Does supply keep up with demand?"), t("dotted where expected"))),
      balanceChart("now-flows", { past, ahead: outlook }, range)));
}

// Single blows would hide the balance, and what lies ahead is known only by the period.
function periodMeans(trend, times, start, periods) {
  const length = live.status.period_seconds;
  const means = (values) => Array.from({ length: periods }, (_, period) => {
    const own = values.filter((value, i) => value != null && Math.floor((times[i] - start) / length) === period);
    return own.length ? own.reduce((sum, value) => sum + value) / own.length : null;
  });
  return { horizon: { start, period_seconds: length }, supply_nm3_h: means(trend.supply_nm3_h), demand_nm3_h: means(trend.demand_nm3_h) };
}

function verdict(store) {
  const { outlook, mode } = live.status;
  const course = partFor(store, outlook);
  if (!course) return quiet(t("Not known at the moment."));
  const basis = mode === "advisory" ? t("If the advice is followed:") : !outlook.steered && t("If no setpoint moves:");
  const odds = course.limit_chance != null && !store.atLimit && t("Chance of a limit within the hour: {chance}.", { chance: chance(course.limit_chance) });
  return [basis && [basis, " "], expectation(store, course, outlook), " ", quiet(odds)];
}

function expectation(store, { limit, limit_at: at, limit_chance: odds }, outlook) {
  const [vented, lacking] = lossesAhead(outlook, store.name);
  const lost = hasNetwork() ? vented + lacking : outlook.lost_nm3;
  const loss = lost >= 1 && t("About {volume} would be lost.", { volume: volume(lost) });
  if (limit && at) return [tag(limitAhead(store, limit, at), "warning"), " ", loss];
  if (loss) return [tag(t("A limit is expected"), "warning"), " ", loss];
  return odds >= WORRYING_CHANCE ? h("strong", {}, t("It may touch one soon.")) : t("Probably yes, until {time}.", { time: clock(outlook.horizon.end) });
}

function limitAhead(store, limit, at) {
  const upper = limit === "full";
  if (store.atLimit === limit) return upper ? t("At its upper limit") : t("At its lower limit");
  const [soon, facts] = [until(at) < 60, { time: clock(at), length: duration(until(at)), level: store.show(upper ? store.high : store.low) }];
  if (!store.isGasholder && upper) return soon ? t("May reach its maximum at any moment") : t("May rise to {level} by {time}, in {length}", facts);
  if (!store.isGasholder) return soon ? t("May reach its minimum at any moment") : t("May fall to {level} by {time}, in {length}", facts);
  if (upper) return soon ? t("May be full at any moment") : t("May be full by {time}, in {length}", facts);
  return soon ? t("May be empty at any moment") : t("May be empty by {time}, in {length}", facts);
}

function lossesWithoutStorage(outlook) {
  const least = Math.max(1, (leastRealFlow() * live.status.period_seconds) / 3600);
  return live.status.headers.filter((header) => !header.storage).map(({ name }) => {
    const [vented, lacking] = lossesAhead(outlook, name);
    const facts = (nm3) => ({ name, volume: volume(nm3), time: clock(outlook.horizon.end) });
    return [
      vented >= least && h("p", {}, tag(t("{name} is expected to vent {volume} by {time}", facts(vented)), "warning")),
      lacking >= 1 && h("p", {}, tag(t("{name} is expected to be {volume} short by {time}", facts(lacking)), "warning")),
    ];
  });
}

function inForce() {
  const { active_plan: plan, planning } = live.status;
  const words = plan && t("Plan {id}, {span}, approved by {name}", { id: plan.id, span: span(plan.horizon), name: actorName(plan.decided_by) });
  return h("div", { class: "row" },
    h("h2", { class: "grow" }, t("Setpoints"), " ", quiet(plan ? h("a", { href: `#plan/${plan.id}` }, words) : t("No plan is in force."))),
    mayAct() && button(planning ? t("A plan is being made…") : t("Plan again now…"), planAgain, { class: "small" }));
}

function trimReason() {
  const { outlook } = live.status;
  return h("p", { id: "trim-reason" }, outlook?.steered && outlook.reason && [quiet(t("Trim at {time}:", { time: clock(outlook.made_at) })), " ", outlook.reason]);
}
