// The frame that all charts share. Time is in seconds and labelled here, so a daylight-saving night has no fold.

import { live, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { loopName, measured, percent } from "../base/format.js";
import { clock, day, exactClock, seconds, when } from "../base/time.js";
import { t } from "../base/words.js";

const NARROW_PX = 450;
const STOPS_MS = 10000;
const TICK_STEPS = [5, 15, 60, 300, 900, 1800, 3600, 7200, 14400, 86400];

// One of the theme's colours, by its name in themes.css.
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// Plotly reads a subset of HTML in labels.
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export function edges(horizon, periods) {
  return Array.from({ length: periods + 1 }, (_, i) => seconds(horizon.start) + i * horizon.period_seconds);
}

export function line(name, x, y, ink, { dash = "solid", width = 2, legend = true, format = measured } = {}) {
  const text = x.map((time, i) => `${plain(name)}, ${plain(when(time))}: ${plain(format(y[i]))}`);
  return { name: plain(name), x, y, text, showlegend: legend, hoverinfo: "text", mode: "lines", line: { color: colour(ink), dash, width } };
}

export function steps(name, horizon, values, ink, options) {
  const times = edges(horizon, values.length);
  return line(name, values.flatMap((_, i) => [times[i], times[i + 1]]), values.flatMap((value) => [value, value]), ink, options);
}

// By its noon, which a change of the clocks cannot move into another day.
const dayLabel = (midnight) => plain(day(midnight + 43200));

function timeAxis([start, end], width) {
  const step = TICK_STEPS.find((length) => (end - start) / length <= width / 90) ?? 2 * 86400;
  // Ticks fall on the plant's round hours, which need not be UTC's.
  const [hours, minutes, secs] = exactClock(start).split(":").map(Number);
  const midnight = Math.floor(start) - (hours * 3600 + minutes * 60 + secs);
  const tickvals = [];
  for (let time = midnight + Math.ceil((start - midnight) / step) * step; time <= end; time += step) tickvals.push(time);
  return { type: "linear", range: [start, end], tickvals, ticktext: tickvals.map(step < 60 ? exactClock : step < 86400 ? clock : dayLabel) };
}

// A grey band for each planned stop. The labels take turns on three lines, since stops often begin together.
function stopMarks([start, end]) {
  const known = recall("/planned-stops", STOPS_MS);
  const stops = [...(known?.ended ?? []), ...(known?.stops ?? [])]
    .map((stop) => ({ ...stop, x0: Math.max(start, seconds(stop.start)), x1: Math.min(end, seconds(stop.withdrawn_at ?? stop.end)) }))
    .filter(({ x0, x1 }) => x0 < x1);
  const words = ({ unit, share }) => (share ? t("{name} cut to {share}", { name: loopName(unit), share: percent(share) }) : t("{name} stop", { name: loopName(unit) }));
  return {
    shapes: stops.map(({ x0, x1 }) => ({ type: "rect", yref: "paper", y0: 0, y1: 1, x0, x1, layer: "below", fillcolor: `${colour("grey")}33`, line: { width: 0 } })),
    annotations: stops.map((stop, i) => {
      const late = stop.x0 > start + 0.75 * (end - start);
      return { text: plain(words(stop)), x: late ? stop.x1 : stop.x0, xanchor: late ? "right" : "left", yref: "paper", y: 0, yanchor: "bottom", yshift: 15 * (i % 3), borderpad: 0, showarrow: false, font: { size: 12 } };
    }),
  };
}

export function timeChart(id, label, traces, range, layout) {
  // The line for now moves in small steps, so that an unchanged chart is not drawn each second.
  const grain = (range[1] - range[0]) / 500;
  const x = Math.round((seconds(live.status.now) - range[0]) / grain) * grain + range[0];
  const marks = x > range[0] && x < range[1] ? [x] : [];
  const shapes = marks.map(() => ({ type: "line", yref: "paper", y0: 0, y1: 1, x0: x, x1: x, line: { color: colour("ink"), width: 1, dash: "dot" } }));
  const annotations = marks.map(() => ({ text: plain(t("now")), x, yref: "paper", y: 1, xanchor: "left", yanchor: "top", borderpad: 0, xshift: 2, showarrow: false }));
  const stops = stopMarks(range);
  return chart(id, label, traces, (width) => ({
    ...layout,
    xaxis: timeAxis(range, width),
    shapes: [...(layout.shapes ?? []), ...stops.shapes, ...shapes],
    annotations: [...(layout.annotations ?? []), ...stops.annotations, ...annotations],
  }));
}

export function chart(id, label, traces, layoutFor) {
  const draw = (element) => {
    if (!element.clientWidth || !element.clientHeight || element.closest("details:not([open])")) return;
    const own = layoutFor(element.clientWidth);
    const axis = { fixedrange: true, gridcolor: colour("grid"), zeroline: false };
    const layout = {
      showlegend: traces.filter((trace) => trace.showlegend !== false).length > 1,
      ...own,
      width: element.clientWidth,
      height: element.clientHeight,
      margin: { l: 64, r: 20, pad: 4, t: 8, b: 26, ...own.margin },
      font: { family: "inherit", size: 13, color: colour("ink") },
      paper_bgcolor: "transparent",
      plot_bgcolor: colour("plot"),
      legend: { orientation: "h", x: element.clientWidth < NARROW_PX ? -0.3 : 0, y: 1, yanchor: "bottom", traceorder: "normal", itemclick: false, itemdoubleclick: false },
      xaxis: { ...axis, ...own.xaxis },
      yaxis: { ...axis, tickformat: ",.0f", automargin: true, ...own.yaxis },
    };
    const picture = JSON.stringify([traces, layout]);
    if (picture === element.picture) return;
    element.picture = picture;
    Plotly.react(element, traces, layout, { displayModeBar: false });
  };
  return h("div", { id, class: "chart", role: "img", "aria-label": label, draw });
}
