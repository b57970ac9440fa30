// Blows on a timeline, a row for each converter: the advised time as a bar, and the shop's own above it.

import { h } from "../base/dom.js";
import { now, seconds, timeOfDay } from "../base/time.js";
import { t } from "../base/words.js";
import { blows, instruction, movedMinutes } from "./advice.js";

const TICK_SECONDS = 900;
// A whole shift is drawn closer, to fit a control-room screen.
const MANY_TICKS = 16;

export function timeline(schedule, [from, to]) {
  const share = (time) => Math.min(100, Math.max(0, (100 * (time - from)) / (to - from)));
  const place = (start, end) => `left: ${share(start).toFixed(2)}%; width: ${(share(end) - share(start)).toFixed(2)}%`;
  const all = blows(schedule);
  const machines = [...new Set(all.map((task) => task.machine))].toSorted((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const ticks = [];
  for (let time = Math.ceil((from + 1) / TICK_SECONDS) * TICK_SECONDS; time < to; time += TICK_SECONDS) ticks.push(time);
  const rules = () => [
    ticks.map((time) => h("i", { class: "rule", style: place(time, time) })),
    now() > from && now() < to && h("i", { class: "rule now", style: place(now(), now()) }),
  ];
  const bars = (task) => {
    const [start, end, moved] = [seconds(task.start), seconds(task.end), movedMinutes(task)];
    if (end <= from || start >= to) return null;
    const advised = moved && !task.started && !task.in_stop;
    return [
      h("i", { class: "own", style: place(start - 60 * moved, end - 60 * moved) }),
      h("div", { class: `blow ${task.started ? "started" : advised ? "moved" : ""}`, style: `${place(start, end)}${task.in_stop ? "; text-decoration: line-through" : ""}`, title: task.started ? task.heat : instruction(task) },
        h("strong", {}, task.heat),
        h("span", {}, timeOfDay(start), advised ? ` ${moved > 0 ? "+" : "−"}${Math.abs(moved)}` : "")),
    ];
  };
  const row = (name, ...content) => h("div", { class: "lane" }, h("strong", {}, name), h("div", {}, content));
  return [
    h("div", { class: "timeline", tabindex: 0, role: "group", "aria-label": t("The blows on each converter") },
      h("div", { style: `min-width: ${(ticks.length * (ticks.length > MANY_TICKS ? 3.4 : 4.2)).toFixed(1)}rem` },
        row("", ticks.map((time) => h("time", { style: `left: ${share(time).toFixed(2)}%` }, timeOfDay(time)))),
        machines.map((machine) => row(machine, rules(), all.filter((task) => task.machine === machine).map(bars))))),
    h("p", { class: "row key quiet" },
      [["own", t("the shop's own time")], ["blow moved", t("advised, moved by ± minutes")], ["blow", t("as planned")], ["blow started", t("begun")]]
        .map(([kind, words]) => h("span", {}, h("i", { class: kind }), words))),
  ];
}
