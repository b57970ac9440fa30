// Builds and updates the page. Strings only ever become text nodes, so users' text stays text.

export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on") || name === "draw") element[name] = value;
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child || child === 0);
}

// Changes `parent` in place, so that focus, typing and scrolling survive each live update.
export function render(parent, ...children) {
  morphChildren(parent, h("div", {}, children));
  for (const chart of parent.querySelectorAll(".chart")) chart.draw(chart);
}

function morphChildren(old, wanted) {
  const children = [...wanted.childNodes];
  children.forEach((child, index) => {
    const existing = old.childNodes[index];
    if (!existing) old.append(child);
    else if (existing.nodeName === child.nodeName && existing.id === child.id) morph(existing, child);
    else discard(old.replaceChild(child, existing));
  });
  while (old.childNodes.length > children.length) discard(old.removeChild(old.lastChild));
}

function morph(old, wanted) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== wanted.data) old.data = wanted.data;
    return;
  }
  for (const name of ["onclick", "onchange", "onsubmit", "draw"]) old[name] = wanted[name];
  if (wanted.draw) return;
  for (const name of old.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  morphChildren(old, wanted);
}

// The console stays open for months, and Plotly holds on to every chart until it is purged.
export function discard(node) {
  for (const chart of [node, ...(node.querySelectorAll?.(".chart") ?? [])]) {
    if (chart.draw) Plotly.purge(chart);
  }
  node.remove();
}

export const panel = (title, ...children) => h("section", { class: "panel" }, h("h2", {}, title), children);
export const quiet = (...children) => h("span", { class: "quiet" }, children);
export const tag = (text, kind = "") => h("span", { class: `tag ${kind}` }, text);
export const sentences = (lines) => h("ul", {}, lines.map((line) => h("li", {}, line)));

export function figure(title, value, note, kind = "") {
  return h("section", { class: `panel figure ${kind}` }, quiet(title), h("strong", {}, value), quiet(note));
}

// A column is a heading, or [heading, the class of its cells].
export function table(columns, rows) {
  const kinds = columns.map((column) => (Array.isArray(column) ? column[1] : null));
  const cells = (name, values) => h("tr", {}, values.map((value, i) => h(name, { class: kinds[i] }, value)));
  const head = cells("th", columns.map((column) => [column].flat()[0]));
  const body = rows.map((row) => cells("td", row));
  return h("div", { class: "scroll" }, h("table", {}, h("thead", {}, head), h("tbody", {}, body)));
}

let toastTimer;
export function toast(text, failed = false) {
  const element = document.getElementById("toast");
  element.textContent = text;
  element.className = failed ? "failed" : "";
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.textContent = ""), failed ? 15000 : 5000);
}
