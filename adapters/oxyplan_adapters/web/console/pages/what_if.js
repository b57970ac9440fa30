// Trying a plan with other assumptions. A preview lasts only while its form is on the screen, unchanged,
// and the plant is as it was: so what is proposed is always what is shown.

import { notDone, toast } from "../base/act.js";
import { api, live } from "../base/api.js";
import { h } from "../base/dom.js";
import { button, field, select } from "../base/parts.js";
import { t } from "../base/words.js";
import { assumptions } from "../plant/plan_changes.js";

const PREVIEW_HOLDS_MS = 300000;
let trial = {};

const situation = () => JSON.stringify([live.status.active_plan?.id, live.status.loops.map((loop) => [loop.controller === "out", loop.override?.id])]);

export function previewOf(planId) {
  if (!document.getElementById(`what-if-${planId}`)) trial = {};
  else if (trial.view && (performance.now() > trial.lapses || trial.situation !== situation())) {
    trial = { error: t("The preview has lapsed, since the plant has moved on. Preview again.") };
  }
  return trial.view;
}

function discard() {
  trial = {};
  live.redraw();
}

export function previewNotice() {
  return h("section", { id: "preview", class: "panel decision row" },
    h("h2", { class: "grow" }, t("Preview only, with {changes}", { changes: assumptions(trial.request.what_if) })),
    button(t("Discard"), () => document.querySelector("form.what-if").reset(), { disabled: trial.busy }),
    button(t("Propose this"), propose, { class: "primary", disabled: trial.busy }));
}

export function whatIfForm(stored) {
  const { id, what_if: given } = stored.record;
  const numbers = [...new Set(stored.options.map((option) => option.schedule?.number).filter(Boolean))].map((number) => [number, t("no. {number}", { number })]);
  const box = ({ name, controller }) => {
    const assumed = given.asus_out.includes(name);
    // Every plan does without a tripped ASU. Sending that as an assumption would outlast its return.
    const tripped = controller === "out" && !assumed;
    const input = h("input", { id: `out-${name}-${tripped}`, type: "checkbox", name: "out", value: name, checked: assumed || tripped, disabled: tripped });
    return h("label", { class: "check" }, input, t("{name} out", { name }));
  };
  return h("form", { id: `what-if-${id}`, class: "panel what-if", onsubmit: (event) => preview(event, id), oninput: discard, onreset: discard },
    h("h2", {}, t("What if")),
    h("div", { class: "row fields" },
      numbers.length > 1 && field(t("Shop schedule"), select({ name: "schedule" }, [["", t("the best")], ...numbers], given.schedule)),
      field(t("Risk, %"), h("input", { name: "risk", type: "number", min: 0.1, max: 50, step: "any", value: +(100 * stored.risk).toFixed(2), required: true })),
      live.status.loops.filter((loop) => loop.kind === "asu").map(box),
      h("button", { disabled: trial.busy }, trial.busy ? t("Working…") : t("Preview"))),
    h("p", { class: "quiet" }, t("A lower risk keeps the level further from its limits. A preview changes nothing.")),
    h("p", { class: "error", role: "alert" }, trial.error));
}

// An answer that comes after its trial was discarded goes to that trial, and is never seen.
async function attempt(work) {
  const mine = Object.assign(trial, { busy: true, error: null });
  live.redraw();
  // What the service has refused is not offered again.
  await work(mine).catch((error) => Object.assign(mine, { error: error.message, view: error.status ? null : mine.view }));
  mine.busy = false;
  await live.refresh();
}

function preview(event, planId) {
  event.preventDefault();
  const fields = new FormData(event.target);
  const changes = { schedule: Number(fields.get("schedule")) || null, asus_out: fields.getAll("out"), risk: fields.get("risk") / 100 };
  trial = { request: { what_if: changes, based_on: planId }, situation: situation() };
  return attempt(async (mine) => {
    mine.view = await api("POST", "/plans/preview", mine.request);
    mine.lapses = performance.now() + PREVIEW_HOLDS_MS;
  });
}

function propose() {
  return attempt(async (mine) => {
    const { id } = await api("POST", "/plans", mine.request).catch((error) => {
      toast(notDone(error), true); // the form may be gone by now
      throw error;
    });
    toast(t("Plan {id} is proposed. It still needs approval.", { id }));
    location.hash = `plan/${id}`;
  });
}
