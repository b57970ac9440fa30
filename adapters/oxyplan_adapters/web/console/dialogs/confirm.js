// A dispatcher's word on a reading that oxyplan cannot verify.

import { ask } from "../base/act.js";
import { api } from "../base/api.js";
import { h } from "../base/dom.js";
import { loopName, setpointRange } from "../base/format.js";
import { field } from "../base/parts.js";
import { t } from "../base/words.js";

export function confirmSetpoint(loop) {
  const words = t("Read the setpoint in use from the control system's own screen. oxyplan goes on from the value that you give.");
  const label = t("Value, {range}", { range: setpointRange(loop.name, loop.low, loop.high) });
  confirmValue(loop.name, t("Confirm the setpoint of {name}", { name: loopName(loop.name) }), words, label);
}

export function confirmLevel() {
  const words = t("Read the level from another gauge. If the tag agrees with it, oxyplan trusts the tag again.");
  confirmValue("holder", t("Confirm the holder's level"), words, t("Level, Nm³"));
}

// The field starts empty, so that nobody confirms the doubted value unread.
function confirmValue(name, title, words, label) {
  const input = field(label, h("input", { name: "value", type: "number", step: "any", min: 0, required: true }));
  ask(title, [h("p", {}, words), input], t("Confirm"), async ({ value }) => {
    await api("POST", "/confirmations", { name, value: Number(value) });
    return t("The value is confirmed.");
  });
}
