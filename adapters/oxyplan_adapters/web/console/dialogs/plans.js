// Deciding on a plan, and asking for another.

import { ask, reasonField } from "../base/act.js";
import { api, live, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { quiet } from "../base/parts.js";
import { clock, span } from "../base/time.js";
import { t } from "../base/words.js";
import { PLAN_MS, assumptions, heatChanges, planDetails, planSummary, setpointChanges } from "../plant/plan_changes.js";

function whyNotWaiting({ id, horizon }) {
  const { waiting } = live.status;
  if (waiting.some(({ plan }) => plan.id === id)) return null;
  const newer = waiting.find(({ plan }) => plan.horizon.end === horizon.end)?.plan;
  return newer ? t("Plan {id} has been replaced by plan {newer}.", { id, newer: newer.id }) : t("Plan {id} no longer waits for a decision.", { id });
}

function whyNotApprovable(record) {
  const cause = live.status.waiting.find(({ plan }) => plan.id === record.id)?.outdated;
  return cause ? t("It is outdated: {cause}. A new one follows.", { cause }) : whyNotWaiting(record);
}

export function approve(view) {
  const { id, horizon } = view.record;
  const content = () => {
    const fresh = recall(`/plans/${id}`, PLAN_MS) ?? view;
    return [planSummary(fresh), setpointChanges(fresh), heatChanges(fresh), planDetails(fresh)];
  };
  const { form } = ask(t("Approve plan {id} for {span}?", { id, span: span(horizon) }), content, t("Approve plan {id}", { id }), async () => {
    const plan = await api("POST", `/plans/${id}/approve`);
    return plan.state === "active" ? t("Plan {id} is in force.", { id }) : t("Plan {id} starts at {time}.", { id, time: clock(horizon.start) });
  }, () => whyNotApprovable(view.record));
  // The first control is far down, and focus on it would scroll the lead sentence away.
  Object.assign(form.querySelector("h2"), { tabIndex: -1 }).focus();
}

export function reject({ id, horizon }) {
  ask(t("Reject plan {id}?", { id }), reasonField(), t("Reject plan {id}", { id }), async (fields) => {
    await api("POST", `/plans/${id}/reject`, fields);
    return t("Plan {id} is rejected.", { id });
  }, () => whyNotWaiting({ id, horizon }));
}

export function planAgain() {
  // What a dispatcher assumed for a shift, such as an ASU out, still holds for its new plan.
  const assumed = { running: live.status.active_plan?.what_if, next: live.status.approved_plans.at(-1)?.what_if };
  const option = (value, words) => {
    const kept = assumed[value] && assumptions(assumed[value]);
    const input = h("input", { type: "radio", name: "horizon", value, checked: value === "running" });
    return h("label", { class: "check" }, input, words, kept && quiet(t("still with {changes}", { changes: kept })));
  };
  const content = [
    h("p", {}, t("The new plan starts from the plant as it is now. Nothing changes until it is approved.")),
    option("running", t("For the rest of this shift")),
    option("next", t("For the next shift")),
  ];
  ask(t("Plan again now"), content, t("Make the plan"), async ({ horizon }) => {
    const { id } = await api("POST", "/plans", { horizon, what_if: assumed[horizon] });
    return t("Plan {id} is proposed. It still needs approval.", { id });
  });
}
