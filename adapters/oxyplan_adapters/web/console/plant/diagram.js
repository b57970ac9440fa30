// The plant as it stands: each header between what feeds it and what draws on it, and the links from one to another.

import { live } from "../base/api.js";
import { h } from "../base/dom.js";
import { estimated, flow, powerPrice } from "../base/format.js";
import { HOLDER, hasNetwork, headerName, storeOf } from "../base/headers.js";
import { quiet, tag } from "../base/parts.js";
import { dataAge } from "../base/time.js";
import { t } from "../base/words.js";
import { holder } from "./holder.js";
import { liquidTank } from "./liquid.js";
import { leastRealFlow } from "./losses.js";
import { linkBox, steelShop, totalFlow, unitBox, unknown } from "./units.js";

const LINK_KINDS = { compressor: t("Compressors"), letdown: t("Let-down") };

export function diagram() {
  const { power_price: price } = live.status;
  const headers = inDrawingOrder();
  return h("section", { id: "diagram", class: `panel ${hasNetwork() ? "several" : ""}` },
    h("div", { class: "row" },
      h("h2", { class: "grow" }, t("The plant"), " ", quiet(dataAge())),
      price != null && h("span", { id: "price", class: "quiet" }, t("Power"), " ", h("strong", { class: "value" }, powerPrice(price)))),
    headers.map((header, row) => [headerRow(header), linksBelow(row, headers.map(({ name }) => name))]),
    live.status.outlook?.compressor_advice.map(({ text }) => h("p", { class: "advice" }, tag(t("Advice"), "manual"), " ", text)));
}

// Along the links from one end of the network, so that most links join neighbouring rows.
function inDrawingOrder() {
  const { headers, links } = live.status;
  const linked = (a, b) => a !== b && links.some(({ source, destination }) => [a.name, b.name].every((name) => name === source || name === destination));
  const neighbours = (header) => headers.filter((other) => linked(header, other));
  const endsFirst = (some) => some.toSorted((a, b) => neighbours(a).length - neighbours(b).length);
  const order = new Set();
  const visit = (header) => order.has(header) || (order.add(header) && endsFirst(neighbours(header)).forEach(visit));
  endsFirst(headers).forEach(visit);
  return [...order];
}

function headerRow(header) {
  const own = live.status.units.filter((unit) => unit.header === header.name);
  const [makers, takers] = [true, false].map((supplies) => own.filter((unit) => unit.supplies === supplies));
  const [converters, users] = [true, false].map((wanted) => takers.filter((unit) => (unit.kind === "converter") === wanted));
  const net = netFlow(header.name, makers, takers);
  const vent = hasNetwork() && ventLine(header, net);
  return h("div", { class: "network", role: "group", "aria-label": headerName(header.name) },
    side("supply", t("Supply"), makers, [makers.map(unitBox), header.name === HOLDER && liquidTank()]),
    header.storage ? holder(storeOf(header), net, vent) : pipe(header, net, vent),
    side("demand", t("Demand"), takers, [users.map(unitBox), steelShop(converters)]));
}

function side(kind, title, units, boxes) {
  const any = boxes.flat().some(Boolean);
  return h("div", { class: `side ${kind} ${any ? "" : "none"}` },
    any && [h("h3", {}, title, " ", h("span", { class: "value" }, flow(totalFlow(units)))), h("ul", {}, boxes)]);
}

// What comes into a header less what leaves it, its vent aside. Null if a flow is not known.
function netFlow(name, makers, takers) {
  const { links, liquid } = live.status;
  const given = totalFlow([...makers, ...links.filter((link) => link.destination === name)]);
  const taken = totalFlow([...takers, ...links.filter((link) => link.source === name)]);
  const fromLiquid = name === HOLDER ? (liquid?.vaporiser_nm3_h ?? 0) - (liquid?.liquefier_nm3_h ?? 0) : 0;
  return given == null || taken == null ? null : given - taken + fromLiquid;
}

const isRealLoss = (nm3h) => nm3h > leastRealFlow();

function pipe({ name }, net, vent) {
  return h("div", { class: "holder plain" },
    h("h3", {}, h("span", { class: "value" }, name)),
    h("div", { class: "body" },
      h("div", { class: "piped" }, h("span", { class: "quiet" }, t("no storage"))),
      h("div", { class: "movement" }, vent, net != null && isRealLoss(-net) && tag(t("Short of about {flow}", { flow: flow(-net, estimated) }), "warning"))));
}

// A header that stores nothing vents its surplus, so the other meters tell what a vent with no meter passes.
function ventLine({ vent_nm3_h: meter, storage }, net) {
  if (meter && meter.value == null) return h("span", {}, quiet(t("Vent")), " ", unknown(meter));
  const vented = meter ? meter.value : storage ? null : net;
  if (vented == null) return null;
  if (!isRealLoss(vented)) return quiet(meter ? t("Vent {flow}", { flow: flow(Math.max(0, vented)) }) : t("not venting"));
  return tag(meter ? t("Venting {flow}", { flow: flow(vented) }) : t("Venting about {flow}", { flow: flow(vented, estimated) }), "warning");
}

// A bank is the links of one kind between two headers. It hangs below the upper of them.
function linksBelow(row, names) {
  const banks = new Map();
  for (const link of live.status.links) {
    const key = JSON.stringify([link.kind, link.source, link.destination]);
    if (Math.min(names.indexOf(link.source), names.indexOf(link.destination)) === row) banks.set(key, [...(banks.get(key) ?? []), link]);
  }
  return banks.size > 0 && h("div", { class: "banks" }, [...banks.values()].map((links) => bank(links, names)));
}

function bank(links, names) {
  const [{ kind, source, destination }] = links;
  const rows = names.indexOf(destination) - names.indexOf(source);
  // A pipe to a header further down would cross those between, so the heading alone names that end.
  const shape = [rows > 0 ? "down" : "up", Math.abs(rows) > 1 && "far"].filter(Boolean).join(" ");
  return h("div", { class: `bank ${shape}`, style: `--links: ${links.length}` },
    h("h3", {}, LINK_KINDS[kind] ?? kind, " ", h("strong", {}, `${headerName(source)} → ${headerName(destination)}`)),
    h("ul", {}, links.map(linkBox)));
}
