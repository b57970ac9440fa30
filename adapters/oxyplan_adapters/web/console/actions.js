// What a dispatcher can do, each with the dialog that asks for it.

import { api, live } from "./api.js";
import { GREY, PLAN, expectedLevel, levelChart } from "./charts.js";
import { discard, h, render, sentences, toast } from "./dom.js";
import { clock, duration, seconds, setpoint, span, volume } from "./format.js";

const MODES = {
  advisory: "Advisory: never writes",
  supervised: "Supervised: writes what a person approved",
  automatic: "Automatic: approves its own plans",
};

export async function act(method, path, body, done) {
  try {
    await api(method, path, body);
    toast(done);
  } catch (error) {
    toast(`Not done: ${error.message}`, true);
  }
  await live.refresh();
}

// `submit` gets the form's fields. It closes the dialog by returning the words for the toast.
function ask(title, content, confirm, submit) {
  const error = h("p", { class: "error", role: "alert" });
  const button = h("button", { class: "primary" }, confirm);
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = h("form", { class: "stack" }, h("h2", {}, title), content, error, h("div", { class: "row buttons" }, cancel, button));
  const dialog = h("dialog", { "aria-label": title, onclose: () => discard(dialog) }, form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    error.textContent = "";
    try {
      const done = await submit(Object.fromEntries(new FormData(form)));
      if (done) {
        dialog.close();
        toast(done);
      }
    } catch (failure) {
      error.textContent = `Not done: ${failure.message}`;
    }
    button.disabled = false;
    if (dialog.open) button.focus();
    await live.refresh();
  };
  document.body.append(dialog);
  dialog.showModal();
  return { form, button };
}

const reasonField = () => h("label", {}, "Reason", h("input", { name: "reason", required: true, maxlength: 500, autocomplete: "off" }));

export function approve(view) {
  const { id, horizon } = view.record;
  const words = sentences([...view.explanation.slice(0, 3), ...view.notes]);
  ask(`Approve plan ${id} for ${span(horizon)}?`, words, `Approve plan ${id}`, async () => {
    const plan = await api("POST", `/plans/${id}/approve`);
    return plan.state === "active" ? `Plan ${id} is in force.` : `Plan ${id} starts at ${clock(horizon.start)}.`;
  });
}

export function reject(plan) {
  ask(`Reject plan ${plan.id}?`, reasonField(), `Reject plan ${plan.id}`, async (fields) => {
    await api("POST", `/plans/${plan.id}/reject`, fields);
    return `Plan ${plan.id} is rejected.`;
  });
}

export function release(loop) {
  const words = h("p", {}, "The plan takes it back from where it is, at its normal ramp. With no plan in force, it stays.");
  ask(`Release ${loop.name}?`, words, "Release", async () => {
    await api("DELETE", `/overrides/${encodeURIComponent(loop.name)}`);
    return `${loop.name} is released.`;
  });
}

export const stopWriting = () => act("POST", "/stop", {}, "All writing is stopped.");

export function resumeWriting() {
  const words = h("p", {}, "Setpoints move again from their live values, once their loops are in remote.");
  ask("Resume writing?", [words, reasonField()], "Resume writing", async (fields) => {
    await api("POST", "/resume", fields);
    return "Writing is resumed.";
  });
}

export function changeMode() {
  const options = Object.entries(MODES).map(([value, text]) => h("option", { value, selected: value === live.status.mode }, text));
  const note = "A step towards automatic needs an admin. Except from supervised to automatic, a change ends the plan in force.";
  const content = [h("label", {}, "Mode", h("select", { name: "mode" }, options)), h("p", { class: "quiet" }, note), reasonField()];
  ask("Change the mode", content, "Change the mode", async (fields) => {
    await api("PUT", "/mode", fields);
    return `The mode is ${fields.mode}.`;
  });
}

export function override(loop) {
  const effect = h("div", { class: "stack" });
  let previewed = false;
  const { form, button } = ask(`Override ${loop.name}`, [overrideFields(loop), effect], "Preview", async (fields) => {
    const draft = { loop: loop.name, value: Number(fields.value), minutes: Number(fields.minutes) };
    if (previewed) {
      const made = await api("POST", "/overrides", { ...draft, reason: fields.reason });
      return `${loop.name} is overridden until ${clock(made.until)}.`;
    }
    const edits = editCount;
    const words = await previewOverride(loop, draft);
    if (edits === editCount) show(words);
  });
  let editCount = 0;
  const show = (content) => {
    previewed = Boolean(content);
    button.textContent = previewed ? "Confirm override" : "Preview";
    render(effect, content);
  };
  form.oninput = (event) => {
    if (event.target.name === "reason") return;
    editCount += 1;
    show(null);
  };
}

function overrideFields(loop) {
  const present = loop.override?.value ?? loop.setpoint.value;
  const rounded = present == null ? null : Number(present.toFixed(loop.kind === "furnace" ? 3 : 0));
  const value = loop.choices.length
    ? h("select", { name: "value" }, loop.choices.map((n) => h("option", { selected: n === present }, n)))
    : h("input", { name: "value", type: "number", step: "any", min: loop.low, max: loop.high, value: rounded, required: true });
  const range = loop.choices.length ? "Schedule" : `Value, ${setpoint(loop.name, loop.low)} to ${setpoint(loop.name, loop.high)}`;
  const longest = live.status.longest_override_hours * 60;
  const minutes = h("input", { name: "minutes", type: "number", min: 1, max: longest, value: Math.min(60, longest), required: true });
  return [h("div", { class: "row fields" }, h("label", {}, range, value), h("label", {}, "Expires after, minutes", minutes)), reasonField()];
}

async function previewOverride(loop, draft) {
  const end = clock(seconds(live.status.now) + 60 * draft.minutes);
  const lines = [`${loop.name} goes to ${setpoint(loop.name, draft.value)}, until ${end}.`];
  const periods = Math.ceil(Math.abs(draft.value - loop.setpoint.value) / loop.ramp_per_period);
  if (loop.ramp_per_period && periods > 1) {
    const ramp = loop.kind === "asu" ? setpoint(loop.name, loop.ramp_per_period) : loop.ramp_per_period;
    const needed = (periods - 1) * live.status.period_seconds;
    lines.push(`It moves at most ${ramp} each period, so getting there takes about ${duration(needed)}.`);
    if (needed >= 60 * draft.minutes) lines.push("The override will expire before it gets there.");
  }
  let outlook, without;
  try {
    ({ with_override: outlook, without } = await api("POST", "/overrides/preview", draft));
  } catch (error) {
    // A dispatcher must be able to act with a dead level gauge or a failed solver.
    if (error.status === 422) throw error;
    return [sentences(lines), h("p", { class: "error" }, `The effect on the level cannot be shown: ${error.message}`)];
  }
  lines.push(`The level is expected between ${volume(Math.min(...outlook.level_nm3))} and ${volume(Math.max(...outlook.level_nm3))}.`);
  const traces = [...expectedLevel("without it", without, GREY, { band: false }), ...expectedLevel("with the override", outlook, PLAN)];
  return [
    sentences(lines),
    !outlook.holds && h("p", { class: "error" }, outlook.reason),
    levelChart("override-level", traces, [seconds(outlook.horizon.start), seconds(outlook.horizon.end)]),
  ];
}
