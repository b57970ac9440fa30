// A dispatcher's word on a reading that oxyplan cannot verify.

import { ask } from "../base/act.js";
import { api } from "../base/api.js";
import { h } from "../base/dom.js";
import { loopName } from "../base/format.js";
import { field } from "../base/parts.js";
import { t } from "../base/words.js";
import { setpointField } from "./setpoint_field.js";

export function confirmSetpoint(loop) {
  const words = t("Read the setpoint in use from the control system's own screen. oxyplan goes on from the value that you give.");
  // The flow at a rate of 1 is worked out from the very setpoint that is in doubt.
  const input = setpointField({ ...loop, base_nm3_h: null }, { min: 0 });
  confirmValue(loop.name, t("Confirm the setpoint of {name}", { name: loopName(loop.name) }), words, input, Number);
}

export function confirmLevelTitle({ name, isHolder, isPressure }) {
  if (isHolder) return isPressure ? t("Confirm the holder's pressure") : t("Confirm the holder's level");
  return isPressure ? t("Confirm the pressure of {name}", { name }) : t("Confirm the level of {name}", { name });
}

export function confirmLevel(store) {
  const [words, label] = store.isPressure
    ? [t("Read the pressure from another gauge. If the tag agrees with it, oxyplan trusts the tag again."), t("Pressure, {unit}", store)]
    : [t("Read the level from another gauge. If the tag agrees with it, oxyplan trusts the tag again."), t("Level, Nm³")];
  const input = field(label, h("input", { name: "value", type: "number", step: "any", min: 0, required: true }));
  confirmValue(store.name, confirmLevelTitle(store), words, input, (typed) => store.toNm3(Number(typed)));
}

// The field starts empty, so that nobody confirms the doubted value unread.
function confirmValue(name, title, words, input, valueOf) {
  ask(title, [h("p", {}, words), input], t("Confirm"), async ({ value }) => {
    await api("POST", "/confirmations", { name, value: valueOf(value) });
    return t("The value is confirmed.");
  });
}
