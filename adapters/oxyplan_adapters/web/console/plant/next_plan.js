// The plan that is approved for the next shift, until it starts.

import { ask, reasonField } from "../base/act.js";
import { api, live, mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { actorName } from "../base/names.js";
import { button } from "../base/parts.js";
import { span } from "../base/time.js";
import { t } from "../base/words.js";

const words = (plan) => t("Plan {id}, {span}, approved by {name}", { id: plan.id, span: span(plan.horizon), name: actorName(plan.decided_by) });

export function nextPlans() {
  return live.status.approved_plans.map((plan) => h("div", { id: `next-plan-${plan.id}`, class: "row" },
    h("p", { class: "grow" }, h("strong", {}, t("Next shift:")), " ", h("a", { href: `#plan/${plan.id}` }, words(plan))),
    withdrawButton(plan, { class: "small" })));
}

export const withdrawButton = (plan, attributes) => mayAct() && plan.state === "approved" && button(t("Withdraw…"), () => withdraw(plan), attributes);

function withdraw(plan) {
  const { id } = plan;
  const sequel = live.status.mode === "automatic"
    ? t("It will not start. In automatic mode, oxyplan makes a plan of its own for that shift and approves it.")
    : t("It will not start. oxyplan proposes another before that shift, which needs approval.");
  const content = [h("p", {}, h("strong", {}, words(plan))), h("p", {}, sequel), reasonField()];
  ask(t("Withdraw plan {id}?", { id }), content, t("Withdraw plan {id}", { id }), async (fields) => {
    await api("POST", `/plans/${id}/withdraw`, fields);
    return t("Plan {id} is withdrawn.", { id });
  });
}
