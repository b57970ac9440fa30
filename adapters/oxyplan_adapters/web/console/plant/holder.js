// A header that stores gas, in the diagram: its level as a bar, which way it moves, and how long until a limit.

import { live, mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { estimated, flow } from "../base/format.js";
import { headerName, stores } from "../base/headers.js";
import { button, quiet, tag } from "../base/parts.js";
import { duration } from "../base/time.js";
import { t } from "../base/words.js";
import { confirmLevel, confirmLevelTitle } from "../dialogs/confirm.js";

// A flow that would take longer than this to cross the holder counts as none.
const STEADY_HOURS = 24;

export const levelTitle = ({ name, isHolder, isPressure }) =>
  isPressure ? t("{name} pressure", { name: headerName(name) }) : isHolder ? t("Holder level") : t("{name} level", { name });

// `net` is what flows in less what flows out, or null.
export function holder(store, net, ...below) {
  const { level, fault, low, high, target } = store;
  const margin = 0.1 * (high - low);
  const height = (value) => `${Math.min(100, Math.max(0, (100 * (value - low + margin)) / (high - low + 2 * margin))).toFixed(1)}%`;
  const mark = (kind, value, words) => h("div", { class: `mark ${kind}`, style: `bottom: ${height(value)}` }, h("span", {}, words));
  const [top, bottom] = store.isGasholder ? [t("full"), t("empty")] : [t("max {level}", { level: store.number(high) }), t("min {level}", { level: store.number(low) })];
  const meter = level != null && { role: "meter", "aria-label": levelTitle(store), "aria-valuemin": low, "aria-valuemax": high, "aria-valuenow": Math.round(level), "aria-valuetext": store.show(level) };
  return h("div", { class: "holder" },
    h("h3", {}, headerName(store.name), " ", h("span", { class: "value" }, store.show(level))),
    h("div", { class: "body" },
      h("div", { class: "piped" },
        h("div", { class: `vessel ${isLosing(store) || fault ? "critical" : ""}`, ...meter },
          level != null && h("i", { style: `height: ${height(level)}` }),
          mark("limit high", high, top), mark("", target), mark("limit", low, bottom))),
      h("div", { class: "movement" }, level == null ? [tag(t("no good value"), "critical"), quiet(fault), confirmButton(store)] : movement(store, net), below)));
}

// In a network, another store may take over at a limit. Then nothing is lost, and no alarm is raised.
function isLosing({ name, atLimit, isHolder }) {
  const alarmed = live.status.alarms.some((alarm) => alarm.code === "level_limit" && !alarm.cleared_at && alarm.subject === (isHolder ? "" : name));
  return Boolean(atLimit) && (alarmed || stores().length === 1);
}

const confirmButton = (store) => mayAct() && live.status.confirmable.includes(store.name) &&
  button(t("Confirm…"), () => confirmLevel(store), { id: `confirm-${store.name}`, "aria-label": confirmLevelTitle(store) });

function movement(store, net) {
  const { level, low, high, atLimit, isGasholder, isPressure } = store;
  if (isGasholder && isLosing(store)) return tag(atLimit === "full" ? t("Full: oxygen is vented") : t("Empty"), "critical");
  if (atLimit) return tag(atLimit === "full" ? t("At its maximum") : t("At its minimum"), isLosing(store) ? "critical" : "");
  if (net == null) return quiet(t("a flow is not known"));
  if (Math.abs(net) * STEADY_HOURS < high - low) return h("strong", {}, t("Steady"));
  const facts = { flow: flow(Math.abs(net), estimated), length: duration((3600 * ((net > 0 ? high : low) - level)) / net) };
  const [trend, reached] = net > 0
    ? [isPressure ? t("▲ Rising, {flow}", facts) : t("▲ Filling, {flow}", facts), isGasholder ? t("full in {length} at this flow", facts) : t("maximum in {length} at this flow", facts)]
    : [t("▼ Falling, {flow}", facts), isGasholder ? t("empty in {length} at this flow", facts) : t("minimum in {length} at this flow", facts)];
  return [h("strong", { class: "value" }, trend), quiet(reached)];
}
