// A schedule as sentences that can be read down a telephone.

import { h } from "../base/dom.js";
import { list, minutes } from "../base/format.js";
import { clock, duration, seconds } from "../base/time.js";
import { t } from "../base/words.js";

// By the minutes on the clock, so that the difference agrees with the two times as they are shown.
const minuteOf = (time) => Math.floor(seconds(time) / 60);
export const movedMinutes = (task) => minuteOf(task.start) - minuteOf(task.planned_start ?? task.start);

export const blows = (schedule) => schedule.tasks.filter((task) => task.oxygen_nm3).toSorted((a, b) => seconds(a.start) - seconds(b.start));
export const movedTasks = (schedule) => blows(schedule).filter((task) => !task.started && !task.in_stop && movedMinutes(task));

export function instruction(task) {
  const moved = movedMinutes(task);
  const facts = { heat: task.heat, machine: task.machine, time: clock(task.start), length: minutes(Math.abs(moved)) };
  if (task.in_stop) return t("{heat} on {machine} at {time} falls in the shop's stop", facts);
  if (task.overdue) return t("{heat} on {machine} was to start at {time}", facts);
  if (!moved) return t("Start {heat} on {machine} at {time}, as planned", facts);
  return moved > 0 ? t("Start {heat} on {machine} at {time}, {length} later", facts) : t("Start {heat} on {machine} at {time}, {length} earlier", facts);
}

export function lateCasts(schedule) {
  const casts = (schedule?.late_casts ?? []).map((late) => t("{cast} by {length}", { cast: late.cast, length: duration(60 * late.minutes) }));
  return casts.length > 0 && h("p", { class: "error" }, t("Casts made late: {casts}.", { casts: list(casts) }));
}
