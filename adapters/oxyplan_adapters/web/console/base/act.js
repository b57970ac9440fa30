// How the console acts: at one click, or after a dialog. Either way it says how it went.

import { api, changesUnderWay, live } from "./api.js";
import { discard, h, render } from "./dom.js";
import { button, field } from "./parts.js";
import { draft, keepDraft } from "./preferences.js";
import { ignoreRepeats } from "./repeats.js";
import { t } from "./words.js";

const READING_MS = 1000;

export const notDone = (error) => (error.unsure ? `${error.message} ${t("It is safe to try again.")}` : t("Not done: {cause}", { cause: error.message }));
let toastTimer;

export function toast(text, failed = false, lastsMs = failed ? 15000 : 5000) {
  const element = document.getElementById("toast");
  element.textContent = text;
  element.className = failed ? "failed" : "";
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.textContent = ""), lastsMs);
}

// `done` is the words for the toast, or makes them from the answer. Returns whether it worked.
export async function act(method, path, body, done) {
  let worked = true;
  ignoreRepeats();
  toast(t("Sending…"), false, 60000);
  try {
    const answer = await api(method, path, body);
    toast(typeof done === "string" ? done : done(answer));
  } catch (error) {
    toast(notDone(error), true);
    worked = false;
  }
  live.refresh();
  return worked;
}

// A dialog hides the page's banners, so it repeats them.
export function redrawDialogs(banners) {
  for (const dialog of document.querySelectorAll("dialog")) {
    render(dialog.querySelector(".notices"), banners());
    dialog.redraw?.();
  }
}

export function show(title, content, ...buttons) {
  const form = h("form", { class: "stack", onsubmit: (event) => event.preventDefault() });
  const dialog = h("dialog", { "aria-label": title, onclose: () => discard(dialog) }, h("div", { class: "notices" }), form);
  const closeButton = button(buttons.length ? t("Cancel") : t("Close"), () => dialog.close());
  form.append(...h("div", {}, h("h2", {}, title), content, h("div", { class: "row buttons" }, closeButton, buttons)).childNodes);
  document.body.append(dialog);
  dialog.showModal();
  ignoreRepeats();
  live.redraw();
  return { dialog, form, closeButton };
}

// `submit` gets the form's fields. It closes the dialog by returning the words for the toast.
// `content` may be a function, which is then drawn anew with the page.
// `whyObsolete` gives words once the question can no longer be answered.
export function ask(title, content, confirm, submit, whyObsolete = () => null) {
  const [error, progress] = [h("p", { class: "error", role: "alert" }), h("span", { class: "grow", role: "status" })];
  const confirmButton = h("button", { class: "primary" }, confirm);
  const follows = typeof content === "function";
  const body = follows ? h("div", { class: "stack" }, content()) : content;
  const { dialog, form, closeButton } = show(title, [body, error], confirmButton);
  closeButton.before(progress);
  keepReason(dialog, form.elements.reason, title);
  let [busy, sent, failure] = [false, false, null];

  dialog.redraw = () => {
    if (!dialog.isConnected) return;
    if (follows) render(body, content());
    const obsolete = !busy && whyObsolete();
    confirmButton.disabled = busy || Boolean(obsolete);
    render(error, failure && notDone(failure));
    render(progress, obsolete ? h("strong", { class: "error" }, obsolete) : sent && t("Sent, and waiting for the answer. Closing this does not call it back."));
    render(closeButton, sent || failure?.unsure ? t("Close") : t("Cancel"));
    for (const input of form.querySelectorAll("input")) input.readOnly = sent;
  };

  form.onsubmit = async (event) => {
    event.preventDefault();
    if (confirmButton.disabled) return;
    ignoreRepeats();
    try {
      const before = changesUnderWay();
      const outcome = submit(Object.fromEntries(new FormData(form)));
      [busy, sent, failure] = [true, changesUnderWay() > before, null];
      dialog.redraw();
      const done = await outcome;
      if (done) {
        dialog.close();
        toast(done);
      } else await new Promise((resolve) => setTimeout(resolve, READING_MS)); // a next step must not be confirmed unread
    } catch (thrown) {
      failure = thrown;
      if (!dialog.isConnected && sent) toast(notDone(thrown), true);
    }
    busy = sent = false;
    dialog.redraw();
    if (dialog.open && !document.activeElement.matches("dialog :is(input, select)")) confirmButton.focus();
    await live.refresh();
  };
  return { form, confirmButton };
}

// A typed reason outlasts a reload or a lapsed session, but not the closing of its dialog.
function keepReason(dialog, input, title) {
  if (!input) return;
  input.value ||= draft(title);
  input.addEventListener("input", () => keepDraft(title, input.value));
  dialog.addEventListener("close", () => keepDraft(title, ""));
}

export const reasonField = () => field(t("Reason"), h("input", { name: "reason", required: true, pattern: ".*\\S.*", maxlength: 500, autocomplete: "off" }));
