// The cards for orders to ASUs that are run by hand: those to phone through, and those under way.

import { act, ask, reasonField } from "../base/act.js";
import { api, live, mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { count, flow } from "../base/format.js";
import { button, quiet, tag } from "../base/parts.js";
import { clock, duration, until } from "../base/time.js";
import { t } from "../base/words.js";

const URGENT_SECONDS = 300;

const facts = (order) => ({ name: order.unit, flow: flow(order.value_nm3_h, count), time: clock(order.start), by: order.confirmed_by });
const isWaiting = (order) => order.state === "waiting";

export const waitingOrders = () => live.status.orders.filter(isWaiting);
export const orderTitle = (order) =>
  isWaiting(order) ? t("Ask {name} for {flow} from {time}", facts(order)) : t("{by} has asked {name} for {flow} from {time}", facts(order));

export function orders(shown) {
  // The steel shop's screen is not the place for the ASUs' business.
  if (shown === "shop" && !mayAct()) return null;
  return live.status.orders.map((order) => (isWaiting(order) ? instruction(order) : (shown === "now" || order.state === "overdue") && underWay(order)));
}

function flowNow({ unit }) {
  const { value } = live.status.loops.find((loop) => loop.name === unit).flow_nm3_h;
  return value != null && quiet(t("It gives {flow} now.", { flow: flow(value) }));
}

function instruction(order) {
  const left = Math.max(0, until(order.confirm_by));
  const confirm = () => act("POST", `/orders/${order.id}/confirm`, null, t("Confirmed. oxyplan now counts on it."));
  return h("section", { id: `order-${order.id}`, class: "panel decision row" },
    h("div", { class: "grow" },
      h("h2", {}, orderTitle(order), tag(t("{length} left to confirm", { length: duration(left) }), left < URGENT_SECONDS ? "warning" : ""), flowNow(order)),
      h("p", {}, t("Why: {cause}", { cause: order.reason }))),
    mayAct() && h("div", { class: "row" },
      button(t("Decline…"), () => decline(order, t("Decline the order to {name}?", facts(order)), t("Decline"))),
      button(t("Confirm {flow}", facts(order)), confirm, { class: "primary" })));
}

function underWay(order) {
  return h("section", { id: `order-${order.id}`, class: "panel row" },
    h("h2", { class: "grow" }, orderTitle(order), " ", order.state === "overdue" && [tag(t("not carried out"), "warning"), " "], flowNow(order)),
    mayAct() && button(t("Call off the order…"), () => decline(order, t("Call off the order to {name}?", facts(order)), t("Call off the order"))));
}

function decline(order, title, confirm) {
  const content = [
    h("p", {}, h("strong", {}, orderTitle(order))),
    !isWaiting(order) && h("p", {}, t("Tell the ASU's operator too. oxyplan only stops counting on it.")),
    reasonField(),
    h("p", { class: "quiet" }, t("{name} gets no new instruction for an hour, unless another unit trips.", facts(order))),
  ];
  ask(title, content, confirm, async ({ reason }) => {
    await api("POST", `/orders/${order.id}/decline`, { reason });
    return t("Plans count on the flow that {name} really gives.", facts(order));
  });
}
