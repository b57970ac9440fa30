// Charts. The time axis is in seconds and labelled here, so a daylight-saving night has no fold.

import { live } from "./api.js";
import { h } from "./dom.js";
import { clock, count, exactClock, seconds } from "./format.js";

export const INK = "#1d2226";
export const GREY = "#7b848c";
export const PLAN = "#1f5688";
export const NEXT = "#6b5b95";
const LIMIT = "#b3261e";
const GRID = "#dcdfe2";
const TICK_STEPS = [5, 15, 60, 300, 900, 1800, 3600, 7200, 14400, 43200];

// Plotly reads a subset of HTML in labels.
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export function edges(horizon, periods) {
  return Array.from({ length: periods + 1 }, (_, i) => seconds(horizon.start) + i * horizon.period_seconds);
}

export function line(name, x, y, color, { dash = "solid", width = 2 } = {}) {
  const text = x.map((time, i) => `${plain(name)}, ${clock(time)}: ${count(y[i])}`);
  return { name: plain(name), x, y, text, hoverinfo: "text", mode: "lines", line: { color, dash, width } };
}

export function steps(name, horizon, values, color, dash = "solid") {
  const times = edges(horizon, values.length);
  return line(name, values.flatMap((_, i) => [times[i], times[i + 1]]), values.flatMap((value) => [value, value]), color, { dash });
}

// A planned level with its protection band. `from` is the [time, level] at which it begins.
export function levelPath(name, plan, horizon, from, color, { band = true } = {}) {
  const x = [from[0], ...edges(horizon, plan.level_nm3.length).slice(1)];
  const levels = [from[1], ...plan.level_nm3];
  const side = (sign) => levels.map((level, i) => level + sign * (plan.protection_nm3[i - 1] ?? 0));
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const shade = [{ ...edge, y: side(-1) }, { ...edge, y: side(1), fill: "tonexty", fillcolor: `${color}24` }];
  return [...(band ? shade : []), line(name, x, levels, color, { dash: "dash" })];
}

export function plannedLevel(name, view, color, options) {
  const { horizon } = view.record;
  return levelPath(name, view, horizon, [seconds(horizon.start), view.start_level_nm3], color, options);
}

export function expectedLevel(name, outlook, color, options) {
  const { now, holder } = live.status;
  return levelPath(name, outlook, outlook.horizon, [seconds(now), holder.level_nm3.value], color, options);
}

export function levelChart(id, traces, range) {
  const { min_nm3: low, max_nm3: high, target_nm3: target } = live.status.holder;
  const rules = [["max", high, LIMIT], ["target", target, GREY], ["min", low, LIMIT]];
  const margin = 0.12 * (high - low);
  return chart(id, "The holder's level against its limits", traces, range, {
    margin: { r: 58 },
    yaxis: { title: { text: "Nm³" }, range: [low - margin, high + margin] },
    shapes: rules.map(([, y, color]) => ({
      type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, layer: "below", line: { color, width: 1 },
    })),
    annotations: rules.map(([name, y]) => ({
      text: `${name}<br>${count(y)}`, xref: "paper", x: 1, y, xanchor: "left", align: "left", xshift: 4,
      showarrow: false, font: { size: 12, color: "#565f67" },
    })),
  });
}

export function flowChart(id, label, traces, range, { size, top } = {}) {
  const yaxis = { title: { text: "Nm³/h" }, ...(top && { range: [0, top] }) };
  return chart(id, label, traces, range, { yaxis, showlegend: traces.length > 1 }, size);
}

export function gantt(id, tasks, range) {
  const stages = ["DP", "DC", "LF", "RH", "CC"];
  const order = (task) => `${stages.indexOf(task.stage)} ${task.machine}`;
  const machines = [...new Set(tasks.toSorted((a, b) => order(a).localeCompare(order(b))).map((t) => t.machine))];
  const bars = (name, color, own) => ({
    name, type: "bar", orientation: "h", hoverinfo: "text",
    marker: { color, line: { color: "#f3f4f5", width: 1 } },
    y: own.map((task) => machines.indexOf(task.machine)),
    base: own.map((task) => seconds(task.start)),
    x: own.map((task) => seconds(task.end) - seconds(task.start)),
    hovertext: own.map((t) => plain(`${t.heat} on ${t.machine}, ${clock(t.start)} to ${clock(t.end)}`)),
  });
  const traces = [
    bars("draws oxygen", PLAN, tasks.filter((task) => task.oxygen_nm3)),
    bars("other tasks", "#aab1b7", tasks.filter((task) => !task.oxygen_nm3)),
  ];
  const yaxis = { tickvals: machines.map((_, i) => i), ticktext: machines.map(plain), autorange: "reversed", showgrid: false };
  return chart(id, "The heats on each machine", traces, range, { barmode: "overlay", yaxis }, "tall");
}

function timeAxis([start, end], width) {
  const step = TICK_STEPS.find((length) => (end - start) / length <= width / 75) ?? 86400;
  // Ticks fall on the plant's round hours, which need not be UTC's.
  const [hours, minutes, secs] = exactClock(start).split(":").map(Number);
  const midnight = Math.floor(start) - (hours * 3600 + minutes * 60 + secs);
  const tickvals = [];
  for (let t = midnight + Math.ceil((start - midnight) / step) * step; t <= end; t += step) tickvals.push(t);
  const ticktext = tickvals.map(step < 60 ? exactClock : clock);
  return { type: "linear", range: [start, end], tickvals, ticktext, fixedrange: true, gridcolor: GRID };
}

function chart(id, label, data, range, extra, size = "") {
  // The line for now moves in small steps, so that an unchanged chart is not drawn each second.
  const grain = (range[1] - range[0]) / 500;
  const now = Math.round((seconds(live.status.now) - range[0]) / grain) * grain + range[0];
  const nowLine = { type: "line", yref: "paper", y0: 0, y1: 1, x0: now, x1: now, line: { color: INK, width: 1, dash: "dot" } };
  const draw = (element) => {
    const layout = {
      ...extra,
      width: element.clientWidth,
      height: element.clientHeight,
      margin: { l: 80, r: 18, pad: 4, t: 8, b: 26, ...extra.margin },
      font: { family: "inherit", size: 13, color: INK },
      paper_bgcolor: "transparent",
      plot_bgcolor: "#fbfbfc",
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", itemclick: false, itemdoubleclick: false },
      xaxis: timeAxis(range, element.clientWidth),
      yaxis: { tickformat: ",.0f", fixedrange: true, gridcolor: GRID, zeroline: false, ...extra.yaxis },
      shapes: [...(extra.shapes ?? []), ...(now > range[0] && now < range[1] ? [nowLine] : [])],
    };
    const picture = JSON.stringify([data, layout]);
    if (picture === element.picture) return;
    element.picture = picture;
    Plotly.react(element, data, layout, { displayModeBar: false });
  };
  return h("div", { id, class: `chart ${size}`, role: "img", "aria-label": label, draw });
}
