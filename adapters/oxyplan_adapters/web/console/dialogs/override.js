// Setting one loop by hand, with a preview first, and handing it back.

import { ask, reasonField } from "../base/act.js";
import { api, live } from "../base/api.js";
import { h, render } from "../base/dom.js";
import { estimated, loopName, loopNamed, setpoint, setpointWithFlow, volume } from "../base/format.js";
import { headerName, partFor, stores } from "../base/headers.js";
import { bullets, field, select } from "../base/parts.js";
import { clock, duration, seconds } from "../base/time.js";
import { t } from "../base/words.js";
import { expectedLevel, levelChart } from "../charts/level.js";
import { setpointField } from "./setpoint_field.js";

const PREVIEW_HOLDS_MS = 120000;

export function release(loop) {
  const name = loopName(loop.name);
  const { id, by, value, until, reason } = loop.override;
  const words = [
    h("p", {}, h("strong", {}, setpointWithFlow(loop.name, value)), " ", t("{name}, until {time}: {reason}", { name: by, time: clock(until), reason })),
    h("p", {}, t("The plan takes it back from where it is, at its normal ramp. With no plan in force, it stays.")),
  ];
  ask(t("Release {name}?", { name }), words, t("Release"), async () => {
    await api("DELETE", `/overrides/${encodeURIComponent(loop.name)}?id=${id}`);
    return t("{name} is released.", { name });
  });
}

export function override(loop) {
  const name = loopName(loop.name);
  const effect = h("div", { class: "stack" });
  let [previewed, edits, lapse] = [false, 0];
  const { form, confirmButton } = ask(t("Override {name}", { name }), [fields(loop), effect], t("Preview"), async (given) => {
    const draft = { loop: loop.name, value: Number(given.value), minutes: Number(given.minutes) };
    if (previewed) {
      const made = await api("POST", "/overrides", { ...draft, reason: given.reason });
      return t("{name} is overridden until {time}.", { name, time: clock(made.until) });
    }
    const before = edits;
    const words = await preview(draft, loop.base_nm3_h);
    if (before === edits && form.isConnected) showPreview(words);
  });
  // A preview is confirmed only as it stands on the screen: an edit ends it, and so does age.
  function showPreview(content) {
    previewed = Boolean(content);
    confirmButton.textContent = previewed ? t("Confirm override") : t("Preview");
    render(effect, content);
    clearTimeout(lapse);
    if (previewed) lapse = setTimeout(showPreview, PREVIEW_HOLDS_MS);
  }
  form.oninput = (event) => {
    if (event.target.name === "reason") return;
    edits += 1;
    showPreview(null);
  };
}

function fields(loop) {
  const present = loop.override?.value ?? loop.setpoint.value;
  const rounded = present == null ? null : Number(present.toFixed(loop.kind === "furnace" ? 3 : 0));
  const value = loop.choices.length
    ? field(t("Shop schedule"), select({ name: "value" }, loop.choices.map((n) => [n, setpoint(loop.name, n)]), present))
    : setpointField(loop, { min: loop.low, max: loop.high, value: rounded });
  const longest = live.status.longest_override_hours * 60;
  const length = h("input", { name: "minutes", type: "number", min: 1, max: longest, value: Math.min(60, longest), required: true });
  return [h("div", { class: "row fields" }, value, field(t("Expires after, minutes"), length)), reasonField()];
}

// `base` is as the dialog's fields have it, so that the flow is the one that was typed.
function whatItDoes(draft, base, course) {
  const loop = loopNamed(draft.loop);
  const shown = (value) => setpointWithFlow(loop.name, value, base);
  const ramp = () => ({ step: shown(loop.ramp_per_period).replace("×\u00a0", ""), period: duration(live.status.period_seconds), length: duration(course.needed_seconds) });
  return [
    t("{name} goes to {value}, until {time}.", { name: loopName(loop.name), value: shown(draft.value), time: clock(course.until) }),
    course.needed_seconds > 0 && t("It moves at most {step} every {period}, so getting there takes about {length}.", ramp()),
    course.needed_seconds == null && h("strong", {}, t("It cannot get there: a setpoint must stay near the unit's measured flow, and within its range.")),
    !course.reached_at && h("strong", { class: "error" }, t("The override will expire before it gets there, at {value}.", { value: shown(course.last_value) })),
  ];
}

async function preview(draft, base) {
  const lines = whatItDoes(draft, base, await api("POST", "/overrides/course", draft));
  let outlook, without;
  try {
    ({ with_override: outlook, without } = await api("POST", "/overrides/preview", draft));
  } catch (error) {
    // A dispatcher must be able to act with a dead level gauge or a failed solver.
    return [bullets(lines), h("p", { class: "error" }, t("The effect on the level cannot be shown: {cause}", { cause: error.message }))];
  }
  const range = [seconds(outlook.horizon.start), seconds(outlook.horizon.end)];
  const traces = (store) => [...expectedLevel(store, t("without it"), without, { ink: "grey", band: false }), ...expectedLevel(store, t("with the override"), outlook)];
  return [
    bullets([
      ...lines,
      ...stores().map((store) => expectedRange(store, outlook)),
      without.lost_nm3 >= 1 && t("Expected loss: {with} with it, and {without} without.", { with: volume(outlook.lost_nm3), without: volume(without.lost_nm3) }),
    ]),
    !outlook.holds && h("p", { class: "error" }, outlook.reason),
    stores().map((store) => [stores().length > 1 && h("h3", {}, headerName(store.name)), levelChart(store, "override-level", traces(store), range)]),
  ];
}

function expectedRange(store, outlook) {
  const [low, high] = [Math.min, Math.max].map((pick) => store.show(pick(...(partFor(store, outlook)?.level_nm3 ?? [0])), estimated));
  if (low === high) return null;
  if (store.isGasholder) return t("The level is expected between {low} and {high}.", { low, high });
  return t("{name}: expected between {low} and {high}.", { name: headerName(store.name), low, high });
}
