// Each loop: who controls it, its setpoint, and why it last moved.

import { live, mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { isAdjustable, loopName, meantFlow, setpoint } from "../base/format.js";
import { CONTROLLERS } from "../base/names.js";
import { button, noted, quiet, table, tag } from "../base/parts.js";
import { clock, duration, until } from "../base/time.js";
import { t } from "../base/words.js";
import { confirmSetpoint } from "../dialogs/confirm.js";
import { override, release } from "../dialogs/override.js";

const REACHABLE = ["plan", "override", "held", "not following"];

export function setpoints() {
  const { loops, mode } = live.status;
  const rows = loops.filter(isAdjustable).map((loop) => ({
    id: `loop-${loop.name}`,
    cells: [
      h("strong", {}, loopName(loop.name)),
      controller(loop),
      loop.setpoint.fault ? h("span", { title: loop.setpoint.fault }, tag(t("no good value"), "warning")) : shown(loop.name, loop.setpoint.value),
      wanted(loop),
      quiet(loop.written_at ? t("{length} ago", { length: duration(-until(loop.written_at)) }) : "–"),
      mayAct() && buttons(loop),
    ],
  }));
  const numbers = [t("Setpoint"), mode === "advisory" ? t("Advice") : t("Wanted")].map((title) => [title, "number"]);
  return table([[t("Loop"), "short"], [t("Controlled by"), "text"], ...numbers, [t("Written"), "number wide"], [t("Actions"), "actions"]], rows);
}

const shown = (name, value) => noted(setpoint(name, value), meantFlow(name, [value]));

function wanted({ name, override: manual, wanted: planned, setpoint: present }) {
  const value = manual?.value ?? planned;
  // The guard often leaves a step a few Nm³/h short, which is no difference worth showing.
  const [aim, is] = [value, present.value].map((each) => setpoint(name, each, { exact: Boolean(manual) }));
  return aim === is && present.value != null ? quiet(t("the same")) : shown(name, value);
}

function controller({ name, controller: who, override: manual, setpoint: present }) {
  const [words, kind] = CONTROLLERS[who] ?? [who];
  const onItsWay = who === "override" && present.value != null && setpoint(name, present.value) !== setpoint(name, manual.value);
  return [
    kind ? tag(words, kind) : words, " ",
    onItsWay && [quiet(t("Next step at {time}.", { time: clock(live.status.next_period) })), " "],
    manual && quiet(t("{name}, until {time}: {reason}", { name: manual.by, time: clock(manual.until), reason: manual.reason })),
  ];
}

function buttons(loop) {
  const name = loopName(loop.name);
  const reachable = REACHABLE.includes(loop.controller) || (loop.controller === "not wired" && loop.kind === "schedule");
  return [
    live.status.confirmable.includes(loop.name) && button(t("Confirm…"), () => confirmSetpoint(loop), { id: `confirm-${loop.name}`, "aria-label": t("Confirm the setpoint of {name}", { name }) }),
    loop.override && button(t("Release…"), () => release(loop), { id: `release-${loop.name}`, "aria-label": t("Release {name}", { name }) }),
    button(t("Override…"), () => override(loop), { id: `override-${loop.name}`, "aria-label": t("Override {name}", { name }), disabled: !reachable || Boolean(loop.setpoint.fault) }),
  ];
}
