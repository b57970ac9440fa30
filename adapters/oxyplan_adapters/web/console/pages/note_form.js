// The form for a handover note. Its text is kept for its writer until the service has it.

import { act } from "../base/act.js";
import { h } from "../base/dom.js";
import { field } from "../base/parts.js";
import { draft, keepDraft } from "../base/preferences.js";
import { t } from "../base/words.js";

const LONGEST_NOTE = 2000;
let saving = false;

// A note that was begun can be finished after its shift has ended.
export function noteForm(shiftIsRunning) {
  if (!shiftIsRunning && !draft("note")) return null;
  const oninput = (event) => keepDraft("note", event.target.value);
  return h("form", { id: "note", class: "stack", onsubmit: addNote },
    field(t("A note for the next dispatcher"), h("textarea", { name: "text", rows: 2, maxlength: LONGEST_NOTE, required: true, oninput }, draft("note"))),
    h("p", {}, h("button", {}, t("Add the note"))));
}

async function addNote(event) {
  event.preventDefault();
  const text = event.target.elements.text.value;
  if (saving || !text.trim()) return;
  saving = true;
  const added = await act("POST", "/notes", { text }, t("The note is added."));
  saving = false;
  // What was typed meanwhile stays.
  if (!added || !draft("note").startsWith(text)) return;
  keepDraft("note", draft("note").slice(text.length).trimStart());
  const box = document.querySelector("#note textarea");
  if (box) box.value = draft("note");
}
