// The boxes of the diagram: units that make or draw oxygen, and those that pass it between two headers.

import { live } from "../base/api.js";
import { h } from "../base/dom.js";
import { flow, measured } from "../base/format.js";
import { CONTROLLERS } from "../base/names.js";
import { gauge, quiet, tag } from "../base/parts.js";
import { t } from "../base/words.js";

// A lance's meter reads a little at rest.
const BLOWING_NM3_H = 1000;
const AT_CAPACITY = 0.98;

export const unknown = (reading) => h("span", { title: reading.fault }, tag(t("no good value"), "warning"));

// Null if any of them is not known.
export function totalFlow(units) {
  const flows = units.map((unit) => unit.flow_nm3_h.value);
  return flows.includes(null) ? null : flows.reduce((sum, value) => sum + Math.max(0, value), 0);
}

export function unitBox({ name, flow_nm3_h: reading, full_nm3_h: top }) {
  const [words, kind = ""] = CONTROLLERS[live.status.loops.find((loop) => loop.name === name)?.controller] ?? [];
  return box(name, kind, kind && tag(words, kind), reading.value == null ? unknown(reading) : flow(Math.max(0, reading.value)), gauge(reading.value ?? 0, top));
}

export function linkBox({ name, flow_nm3_h: reading, metered, max_nm3_h: top, running }) {
  const out = live.status.outages.some((outage) => outage.name === name);
  const state = out ? tag(...CONTROLLERS.out) : running === false ? tag(t("stopped")) : reading.value >= AT_CAPACITY * top && quiet(t("at capacity"));
  // A flow that no meter gives is worked out from the others.
  const shown = reading.value == null && metered ? unknown(reading) : [!metered && reading.value != null && "≈\u00a0", flow(reading.value && Math.max(0, reading.value))];
  return box(name, out ? "critical" : running === false ? "idle" : "", state, shown, gauge(reading.value ?? 0, top));
}

const box = (name, kind, state, value, bar) =>
  h("li", { class: `unit ${kind}` }, h("div", { class: "line" }, h("strong", {}, name), state, h("span", { class: "value" }, value)), bar);

export function steelShop(converters) {
  const vessel = ({ name, flow_nm3_h: reading }) => {
    const blowing = reading.value >= BLOWING_NM3_H;
    const shown = reading.value == null ? "?" : blowing ? measured(reading.value) : t("idle");
    return h("div", { class: `converter ${reading.value == null ? "warning" : blowing ? "blowing" : ""}`, title: reading.fault }, h("strong", {}, name), h("span", { class: "value" }, shown));
  };
  return converters.length > 0 && box(t("Steel shop"), "", null, flow(totalFlow(converters)), h("div", { class: "converters" }, converters.map(vessel)));
}
