// The field in which a person types a setpoint. A rate has the flow that it means beside it, and either may be typed.

import { h } from "../base/dom.js";
import { setpointRange } from "../base/format.js";
import { field } from "../base/parts.js";
import { t } from "../base/words.js";

export function setpointField({ name, low, high, base_nm3_h: base }, attributes) {
  const value = h("input", { name: "value", type: "number", step: "any", required: true, ...attributes });
  const own = field(t("Value, {range}", { range: setpointRange(name, low, high) }), value);
  if (!(base > 0)) return own;
  const meant = h("input", { type: "number", step: "any" });
  value.oninput = () => void (meant.value = value.value && Math.round((value.value * base) / 10) * 10);
  meant.oninput = () => void (value.value = meant.value && (meant.value / base).toFixed(3));
  value.oninput();
  return [own, field(t("Or its flow as things stand, Nm³/h"), meant)];
}
