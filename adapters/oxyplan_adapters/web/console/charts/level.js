// A store's level between its limits: what was measured, what is expected, and at most one band.
// Traces are in Nm³. For a store that is read as a pressure, only the labels differ.

import { live } from "../base/api.js";
import { partFor } from "../base/headers.js";
import { quiet } from "../base/parts.js";
import { seconds } from "../base/time.js";
import { t } from "../base/words.js";
import { colour, edges, line, plain, timeChart } from "./chart.js";

const MOST_TICKS = 7;

export function limitsQuestion({ name, isHolder, unit }) {
  return [isHolder ? t("Will the holder stay inside its limits?") : t("Will {name} stay inside its limits?", { name }), " ", quiet(unit)];
}

export const measuredLevel = (store, times, levels) => line(t("measured"), times, levels, "ink", { width: 2.5, format: store.number });

// `course` is the store's part of a plan or an outlook, and `from` the [time, level] at which it begins.
function levelAhead(store, name, course, horizon, from, { ink = "plan", band = true } = {}) {
  if (!course?.level_nm3.length) return [];
  const x = [from[0], ...edges(horizon, course.level_nm3.length).slice(1)];
  const side = (likely, sign) => (likely?.length ? likely : course.level_nm3.map((level, i) => level + sign * (course.protection_nm3[i] ?? 0)));
  // The first period may have ended a moment before the next outlook arrives.
  const path = (levels) => [from[1], ...levels].filter((_, i) => i === 0 || x[i] > from[0]);
  const times = x.filter((time, i) => i === 0 || time > from[0]);
  const edge = { x: times, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const shade = [
    { ...edge, y: path(side(course.level_low_nm3, -1)), showlegend: false },
    { ...edge, y: path(side(course.level_high_nm3, 1)), name: plain(t("likely range")), fill: "tonexty", fillcolor: `${colour(ink)}30` },
  ];
  return [...(band ? shade : []), line(name, times, path(course.level_nm3), ink, { dash: "dash", format: store.number })];
}

export function plannedLevel(store, name, view, options) {
  const { horizon } = view.record;
  const course = partFor(store, view);
  return levelAhead(store, name, course, horizon, [seconds(horizon.start), course?.start_level_nm3], options);
}

export function expectedLevel(store, name, outlook, options) {
  return levelAhead(store, name, partFor(store, outlook), outlook.horizon, [seconds(live.status.now), store.level], options);
}

// `swings` holds each period's [lowest, highest] level, or nothing for a gap.
export function levelSwing(horizon, swings) {
  const known = edges(horizon, swings.length).flatMap((start, i) => (swings[i]?.[0] < swings[i]?.[1] ? [[start, ...swings[i]]] : []));
  const bars = {
    type: "bar", name: plain(t("lowest to highest")), hoverinfo: "skip", marker: { color: `${colour("grey")}55` }, offset: 0, width: horizon.period_seconds,
    x: known.map(([start]) => start), base: known.map(([, low]) => low), y: known.map(([, low, high]) => high - low),
  };
  return known.length ? [bars] : [];
}

export function levelChart(store, id, traces, range) {
  const { low, high, target, isGasholder, isHolder, name } = store;
  const rules = [[isGasholder ? t("full") : t("max"), high, "limit"], [t("target"), target, "grey"], [isGasholder ? t("empty") : t("min"), low, "limit"]];
  const margin = 0.1 * (high - low);
  const shown = [low - margin, high + margin];
  const label = isHolder ? t("The holder's level against its limits") : t("The level of {name} against its limits", { name });
  return timeChart(isHolder ? id : `${id}-${name}`, label, traces, range, {
    margin: { r: 58 },
    yaxis: { range: shown, ...(store.isPressure && pressureTicks(store, shown)) },
    shapes: rules.map(([, y, ink]) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, layer: store.isPressure ? "above" : "below", line: { color: colour(ink), width: 1 } })),
    annotations: rules.map(([words, y]) => ({
      text: `${plain(words)}<br>${store.exact(y)}`, xref: "paper", x: 1, y, xanchor: "left", align: "left", xshift: 4,
      showarrow: false, font: { size: 12, color: colour("quiet") },
    })),
  });
}

// At round pressures.
function pressureTicks(store, range) {
  const [low, high] = range.map(store.fromNm3);
  const decade = 10 ** Math.floor(Math.log10((high - low) / MOST_TICKS));
  const step = decade * [1, 2, 5, 10].find((factor) => (high - low) / (factor * decade) <= MOST_TICKS);
  const tickvals = [];
  for (let tick = Math.ceil(low / step); tick * step <= high; tick += 1) tickvals.push(store.toNm3(tick * step));
  return { tickvals, ticktext: tickvals.map((nm3) => store.number(nm3)) };
}
