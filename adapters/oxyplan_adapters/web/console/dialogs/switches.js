// Stopping, resuming and the mode.

import { ask, reasonField, toast } from "../base/act.js";
import { api, live } from "../base/api.js";
import { h } from "../base/dom.js";
import { MODES } from "../base/names.js";
import { field, select } from "../base/parts.js";
import { ignoreRepeats } from "../base/repeats.js";
import { t } from "../base/words.js";

const MEANINGS = {
  advisory: t("Advisory: never writes"),
  supervised: t("Supervised: writes what a person approved"),
  automatic: t("Automatic: approves its own plans"),
};

// The last Stop, until it is known to have worked or someone dismisses its failure.
export const stop = { sending: false, failure: null };

export async function stopWriting() {
  if (stop.sending) return;
  Object.assign(stop, { sending: true, failure: null });
  ignoreRepeats();
  live.redraw();
  try {
    await api("POST", "/stop", {});
    toast(t("All writing is stopped."));
  } catch (error) {
    stop.failure = error;
  }
  stop.sending = false;
  live.redraw();
  await live.refresh();
}

export function dismissStopFailure() {
  stop.failure = null;
  live.redraw();
}

export function resumeWriting() {
  const words = h("p", {}, t("Setpoints move again from their live values, once their loops are in remote."));
  ask(t("Resume writing?"), [words, reasonField()], t("Resume writing"), async (fields) => {
    await api("POST", "/resume", fields);
    return t("Writing is resumed.");
  });
}

export function changeMode() {
  const note = t("A step towards automatic needs an admin. Except from supervised to automatic, a change ends the plan in force.");
  const content = [field(t("Mode"), select({ name: "mode" }, MEANINGS, live.status.mode)), h("p", { class: "quiet" }, note), reasonField()];
  ask(t("Change the mode"), content, t("Change the mode"), async (fields) => {
    await api("PUT", "/mode", fields);
    return t("Mode: {mode}", { mode: MODES[fields.mode] });
  });
}
