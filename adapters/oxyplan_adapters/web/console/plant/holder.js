// The holder in the diagram: its level as a bar, which way it moves, and how long until a limit.

import { live, mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { estimated, flow, volume } from "../base/format.js";
import { button, quiet, tag } from "../base/parts.js";
import { duration } from "../base/time.js";
import { t } from "../base/words.js";
import { confirmLevel } from "../dialogs/confirm.js";

// A flow that would take longer than this to cross the holder counts as none.
const STEADY_HOURS = 24;

export function atLimit() {
  const { level_nm3: { value: level }, min_nm3: low, max_nm3: high } = live.status.holder;
  return level == null ? null : level >= high ? "full" : level <= low ? "empty" : null;
}

export function holder() {
  const { level_nm3: { value: level, fault }, min_nm3: low, max_nm3: high, target_nm3: target } = live.status.holder;
  const margin = 0.1 * (high - low);
  const height = (value) => `${Math.min(100, Math.max(0, (100 * (value - low + margin)) / (high - low + 2 * margin))).toFixed(1)}%`;
  const mark = (kind, value, words) => h("div", { class: `mark ${kind}`, style: `bottom: ${height(value)}` }, h("span", {}, words));
  const meter = level != null && { role: "meter", "aria-label": t("Holder level"), "aria-valuemin": low, "aria-valuemax": high, "aria-valuenow": Math.round(level), "aria-valuetext": volume(level) };
  return h("div", { class: "holder" },
    h("h3", {}, t("Holder"), " ", h("span", { class: "value" }, volume(level))),
    h("div", { class: "body" },
      h("div", { class: "piped" },
        h("div", { class: `vessel ${atLimit() || fault ? "critical" : ""}`, ...meter },
          level != null && h("i", { style: `height: ${height(level)}` }),
          mark("limit high", high, t("full")), mark("", target), mark("limit", low, t("empty")))),
      h("div", { class: "movement" }, level == null ? [tag(t("no good value"), "critical"), quiet(fault), confirmButton()] : movement(level, low, high))));
}

const confirmButton = () => mayAct() && live.status.confirmable.includes("holder") && button(t("Confirm…"), confirmLevel, { id: "confirm-holder", "aria-label": t("Confirm the holder's level") });

function movement(level, low, high) {
  const { supply_nm3_h: supply, demand_nm3_h: demand, liquid } = live.status;
  if (atLimit()) return tag(atLimit() === "full" ? t("Full: oxygen is vented") : t("Empty"), "critical");
  if (supply == null || demand == null) return quiet(t("a flow is not known"));
  const net = supply - demand + (liquid?.vaporiser_nm3_h ?? 0) - (liquid?.liquefier_nm3_h ?? 0);
  if (Math.abs(net) * STEADY_HOURS < high - low) return h("strong", {}, t("Steady"));
  const facts = { flow: flow(Math.abs(net), estimated), length: duration((3600 * ((net > 0 ? high : low) - level)) / net) };
  return [
    h("strong", { class: "value" }, net > 0 ? t("▲ Filling, {flow}", facts) : t("▼ Falling, {flow}", facts)),
    quiet(net > 0 ? t("full in {length} at this flow", facts) : t("empty in {length} at this flow", facts)),
  ];
}
