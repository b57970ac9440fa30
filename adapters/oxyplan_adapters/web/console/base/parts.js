// The small parts that pages are made of.

import { whyMissing } from "./api.js";
import { h } from "./dom.js";
import { t } from "./words.js";

export const panel = (title, ...children) => h("section", { class: "panel" }, h("h2", {}, title), children);
export const quiet = (...children) => h("span", { class: "quiet" }, children);
// A table's cell with a second, quiet line.
export const noted = (text, note) => [text, note && h("span", { class: "quiet note" }, note)];
export const unseen = (text) => h("span", { class: "unseen" }, text);
export const tag = (text, kind = "") => h("span", { class: `tag ${kind}` }, text);
export const bullets = (lines) => h("ul", {}, lines.filter(Boolean).map((line) => h("li", {}, line)));
export const fold = (title, ...children) => h("details", {}, h("summary", {}, title), children);
export const button = (text, onclick, attributes = {}) => h("button", { type: "button", onclick, ...attributes }, text);
export const linkButton = (text, href, attributes = {}) => h("a", { class: "button", href, ...attributes }, text);
export const field = (label, control) => h("label", {}, label, control);

// A page's title, with its controls to the right.
export const toolbar = (title, ...controls) => h("div", { class: "row toolbar" }, h("h2", { class: "grow" }, title), controls);

// `choices` maps each value to its words.
export function select(attributes, choices, chosen) {
  const entries = Array.isArray(choices) ? choices : Object.entries(choices);
  return h("select", attributes, entries.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));
}

export function figure(title, value, note, kind = "") {
  return h("div", { class: `figure ${kind}` }, quiet(title), h("strong", {}, value), note && quiet(note));
}

export function gauge(value, top) {
  const share = Math.min(100, Math.max(0, (100 * value) / top));
  return h("div", { class: "gauge" }, h("i", { style: `width: ${share.toFixed(1)}%` }));
}

// A column is a heading, or [heading, the class of its cells]. A row is its cells, or { id, cells }.
// On a phone each row becomes a card, with the headings as labels.
export function table(columns, rows) {
  const [titles, kinds] = [0, 1].map((part) => columns.map((column) => [column].flat()[part]));
  const head = h("tr", {}, titles.map((title, i) => h("th", { class: kinds[i] }, kinds[i] === "actions" ? unseen(title) : title)));
  const cell = (value, i) => h("td", { class: kinds[i], "data-label": titles[i] }, value && h("div", {}, value));
  const body = rows.map((row) => h("tr", { id: row.id }, (row.cells ?? row).map(cell)));
  return h("table", {}, h("thead", {}, head), h("tbody", {}, body));
}

export const listing = (title, columns, rows) => panel(title, rows.length ? table(columns, rows) : h("p", { class: "quiet" }, t("None.")));

// Stands in for what `recall(path)` does not have.
export function awaited(path) {
  const error = whyMissing(path);
  return h("p", { class: error ? "error" : "quiet" }, error ? t("This cannot be shown: {cause}", { cause: error.message }) : t("Loading…"));
}
