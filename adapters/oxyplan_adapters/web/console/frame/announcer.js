// Tells a screen reader of each new alarm, plan and instruction, once.

import { live } from "../base/api.js";
import { h } from "../base/dom.js";
import { SEVERITIES } from "../base/names.js";
import { t } from "../base/words.js";
import { unacknowledged } from "./alarm_strip.js";
import { waitingTitle } from "./decisions.js";
import { waitingOrders } from "./orders.js";

const LINES_KEPT = 10;
let announced = new Set();

export function announce(region) {
  const alarms = unacknowledged().filter((alarm) => !alarm.cleared_at);
  const news = new Map([
    ...alarms.map((alarm) => [`alarm ${alarm.id}`, t("{severity} alarm: {message} {action}", { ...alarm, severity: SEVERITIES[alarm.severity] })]),
    ...live.status.waiting.map(({ plan }) => [`plan ${plan.id}`, waitingTitle(plan)]),
    ...waitingOrders().map((order) => [`order ${order.id}`, order.instruction]),
  ]);
  while (region.children.length > LINES_KEPT) region.firstChild.remove();
  for (const [key, words] of news) if (!announced.has(key)) region.append(h("p", {}, words));
  announced = new Set(news.keys());
}
