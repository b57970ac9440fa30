// The demo's own bar: upsets at a click, the clock's speed, and the loss beside a level controller's.

import { act } from "../base/act.js";
import { live, mayAct, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { minutes, volume } from "../base/format.js";
import { button, field, quiet, select } from "../base/parts.js";
import { setup, t } from "../base/words.js";

const DEMO_MS = 900;
const SPEEDS = [1, 5, 20, 60, 200, 600];
const DELAY_MINUTES = 30;

export function demoBar() {
  const demo = setup.demo && recall("/demo", DEMO_MS);
  if (!demo) return null;
  return [
    h("strong", {}, t("Demo")),
    mayAct() && controls(demo),
    h("p", { id: "demo-loss" },
      t("Oxygen lost so far:"), " ",
      h("strong", {}, t("{volume} here", { volume: volume(demo.lost_nm3) })), " · ",
      t("{volume} under a level controller", { volume: volume(demo.level_controller_lost_nm3) }), " ",
      quiet(t("(heats cast: {own} and {rival})", { own: demo.heats_cast, rival: demo.level_controller_heats_cast }))),
  ];
}

function controls({ machines, tripped, speed }) {
  const speeds = [...new Set([...SPEEDS, speed])].toSorted((a, b) => a - b).map((value) => [value, `× ${value}`]);
  const setSpeed = (event) => act("PUT", "/demo/speed", { speed: Number(event.target.value) }, t("The speed is changed."));
  const length = minutes(DELAY_MINUTES);
  const delay = () => act("POST", "/demo/delay", { minutes: DELAY_MINUTES }, ({ cast }) => t("Cast {cast} is held back by {length}.", { cast, length }));
  return [
    machines.map((name) => tripButton(name, tripped.includes(name))),
    button(t("Delay a cast"), delay),
    field(t("Speed"), select({ onchange: setSpeed }, speeds, speed)),
  ];
}

function tripButton(name, tripped) {
  const isLink = live.status.links.some((link) => link.name === name);
  const starting = isLink ? t("{name} is starting. It takes a few minutes.", { name }) : t("{name} is starting. It takes about half an hour.", { name });
  const done = tripped ? starting : t("{name} has tripped.", { name });
  const toggle = () => act("POST", "/demo/trip", { asu: name, tripped: !tripped }, done);
  return button(tripped ? t("Restart {name}", { name }) : t("Trip {name}", { name }), toggle);
}
