// What approving a plan would change, for the approve dialog and the plan's page.

import { h } from "../base/dom.js";
import { chance, count, list, loopName, loopNamed, meantFlow, money, percent, setpoint, setpointRange, volume } from "../base/format.js";
import { stores } from "../base/headers.js";
import { bullets, figure, fold, noted, quiet, table, tag } from "../base/parts.js";
import { seconds, until } from "../base/time.js";
import { t } from "../base/words.js";
import { instruction, lateCasts, movedTasks } from "./advice.js";

export const PLAN_MS = 5000;
export const WORRYING_CHANCE = 0.25;
const LINES_SHOWN = 3;

export const headline = (view) => view.headline ?? view.explanation[0];
export const chosenSchedule = (view) => view.advice ?? view.options.find((option) => option.chosen)?.schedule;

function moves({ record: { horizon } }, schedule) {
  const during = (time) => time >= seconds(horizon.start) && time < seconds(horizon.end);
  return schedule ? movedTasks(schedule).filter((task) => during(seconds(task.start))) : [];
}

export const heatsMoved = (view, schedule) => count(new Set(moves(view, schedule).map((task) => task.heat)).size);

// A what-if in words. Empty if it changes nothing.
export function assumptions({ schedule, asus_out: out, risk }) {
  const changes = [
    ...out.map((name) => t("{name} out", { name })),
    schedule && t("schedule no. {number}", { number: schedule }),
    risk && t("a risk of {risk}", { risk: percent(risk, 1) }),
  ];
  return list(changes.filter(Boolean));
}

export function planSummary(view) {
  const { limit_chance: limitChance, lost_nm3: lost, cost } = view;
  const schedule = chosenSchedule(view);
  const late = schedule?.late_casts?.length ?? 0;
  return [
    h("p", { class: "lead" }, headline(view)),
    h("div", { class: "figures" },
      limitChance != null && figure(t("Chance of a limit"), chance(limitChance), stores().every((store) => store.isGasholder) ? t("holder full or empty") : t("minimum or maximum"), limitChance >= WORRYING_CHANCE ? "warning" : ""),
      figure(t("Expected loss"), lost >= 1 ? volume(lost) : t("none"), t("vented or made up"), lost >= 1 ? "warning" : ""),
      schedule && figure(t("Heats moved"), heatsMoved(view, schedule), late ? t("casts made late: {count}", { count: late }) : schedule.levelled && t("no cast is made late"), late ? "warning" : ""),
      cost && figure(t("Expected cost"), money(cost.total, cost.currency), t("for the whole plan"))),
  ];
}

export function setpointChanges(view) {
  const ahead = ["proposed", "approved"].includes(view.record.state);
  const row = (name, path, allowed) => {
    const [now, average, extremes] = [loopNamed(name)?.setpoint.value, path.reduce((sum, value) => sum + value) / path.length, [Math.min(...path), Math.max(...path)]];
    const [present, mean] = [now, average].map((value) => setpoint(name, value, { exact: false }));
    const planned = setpointRange(name, ...extremes);
    const out = [...view.record.what_if.asus_out, ...view.record.situation.out].includes(name);
    const byHand = loopNamed(name)?.controller === "by hand";
    const forecast = (rates) => meantFlow(name, rates, view.forecasts[name]?.mean_nm3_h);
    return [
      [loopName(name), " ", out && tag(t("Out"), "warning")],
      ...(ahead ? [noted(present, meantFlow(name, [now]))] : []),
      ahead && planned === present ? quiet(t("the same")) : noted(h("strong", {}, mean), forecast([average])),
      planned === mean ? "" : noted(planned, forecast(extremes)),
      out ? "" : byHand ? t("confirmed orders only") : allowed && allowed.low < allowed.high ? noted(setpointRange(name, allowed.low, allowed.high), forecast([allowed.low, allowed.high])) : t("fixed"),
    ];
  };
  // A plan sets no range for the liquefier, so trim may use all of it.
  const rows = Object.entries(view.setpoints).map(([name, path]) => row(name, path, view.envelope[name] ?? loopNamed(name)));
  if (view.schedule && loopNamed("schedule")) rows.push(row("schedule", [view.schedule]));
  const numbers = [...(ahead ? [t("Set now")] : []), t("Planned mean"), t("Planned range"), t("Trim may use")];
  return table([t("Loop"), ...numbers.map((title) => [title, "number"])], rows);
}

export function heatChanges(view) {
  // A time that has passed is no instruction. A plan that has ended shows all that it asked for.
  const open = ["proposed", "approved", "active"].includes(view.record.state);
  const lines = moves(view, chosenSchedule(view)).filter((task) => !open || until(task.start) > -60).map(instruction);
  return [lateCasts(chosenSchedule(view)), firstFew(lines, (count) => t("Other blows moved: {count}", { count }))];
}

function firstFew(lines, titleOfRest) {
  const rest = lines.slice(LINES_SHOWN);
  return [lines.length > 0 && bullets(lines.slice(0, LINES_SHOWN)), rest.length > 0 && fold(titleOfRest(rest.length), bullets(rest))];
}

export function planDetails(view) {
  const reasons = view.explanation.filter((sentence) => sentence !== headline(view));
  return [firstFew(view.notes, (count) => t("Other notes: {count}", { count })), reasons.length > 0 && fold(t("Why this plan"), bullets(reasons))];
}
