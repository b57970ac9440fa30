// The steel shop's page: what to start when. It is sized to be read from across a room.

import { recall, whyMissing } from "../base/api.js";
import { h } from "../base/dom.js";
import { awaited, panel, quiet } from "../base/parts.js";
import { duration, now, until } from "../base/time.js";
import { t } from "../base/words.js";
import { blows, instruction, lateCasts, movedMinutes } from "../plant/advice.js";
import { stopInWords } from "../plant/stops.js";
import { timeline } from "../plant/timeline.js";

const TIMETABLE_MS = 2000;
const [BACK_SECONDS, AHEAD_SECONDS] = [1200, 9000];
const NEXT_BLOWS = 8;
const DUE_SECONDS = 90;
// By then the heat has been dropped, whatever the heat plan says.
const LONGEST_OVERDUE_SECONDS = 7200;

export function shopPage() {
  const schedule = recall("/timetable", TIMETABLE_MS);
  if (whyMissing("/timetable")?.status === 404) return panel(t("There is no heat plan"), h("p", {}, t("The shop keeps its own times, and oxyplan forecasts its demand.")));
  if (!schedule) return awaited("/timetable");
  const waiting = blows(schedule).filter((task) => !task.started && until(task.start) > -(task.overdue ? LONGEST_OVERDUE_SECONDS : DUE_SECONDS));
  const [overdue, coming] = [true, false].map((late) => waiting.filter((task) => !task.in_stop && task.overdue === late));
  const minute = Math.floor(now() / 60) * 60;
  return h("div", { id: "shop", class: "stack" },
    panel([t("Next blows"), " ", quiet(summary(coming, waiting))],
      stopNotices(waiting),
      lateCasts(schedule),
      h("ol", { class: "instructions" }, [...overdue, ...coming.slice(0, NEXT_BLOWS)].map(line))),
    panel(t("The shop's times, and the advised ones"), timeline(schedule, [minute - BACK_SECONDS, minute + AHEAD_SECONDS])));
}

function stopNotices(waiting) {
  const stops = recall("/planned-stops", TIMETABLE_MS)?.stops.filter((stop) => stop.unit === "steel shop" && until(stop.start) < AHEAD_SECONDS) ?? [];
  const stopped = new Set(waiting.filter((task) => task.in_stop).map((task) => task.heat)).size;
  return [
    stops.map((stop) => h("p", {}, h("strong", {}, stopInWords(stop)))),
    stopped > 0 && h("p", { class: "error" }, t("Heats that the heat plan still lists inside a stop of the shop: {count}. Plan them anew, or withdraw the stop.", { count: stopped })),
  ];
}

function summary(coming, waiting) {
  if (waiting.some((task) => task.in_stop && until(task.start) < AHEAD_SECONDS)) return t("Blows inside the shop's stop are left out.");
  if (!waiting.length) return t("The heat plan lists no more blows.");
  const moved = coming.filter((task) => until(task.start) < AHEAD_SECONDS && movedMinutes(task)).length;
  const length = duration(AHEAD_SECONDS);
  return moved ? t("Moved in the next {length}: {count}", { length, count: moved }) : t("Keep to your own times for the next {length}.", { length });
}

function line(task) {
  const left = until(task.start);
  return h("li", { class: movedMinutes(task) ? "moved" : "" },
    h("span", {}, instruction(task)),
    task.overdue ? h("strong", { class: "error" }, t("{length} overdue", { length: duration(-left) })) : quiet(left < DUE_SECONDS ? t("due now") : t("in {length}", { length: duration(left) })));
}
