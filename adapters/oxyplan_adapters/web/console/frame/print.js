// On paper: a heading in place of the header, and charts in the light theme at the sheet's width.

import { live } from "../base/api.js";
import { h } from "../base/dom.js";
import { clock, fullDate, zoneName } from "../base/time.js";
import { t } from "../base/words.js";

export function printedHeading() {
  const { plant, now } = live.status;
  return h("p", { class: "printed" }, h("strong", {}, plant), " · ", t("as of {time}", { time: `${fullDate(now)} ${clock(now)} ${zoneName(now)}` }));
}

// A chart keeps the colours and the size that it was drawn with, so it is drawn again before print styles apply.
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    document.documentElement.classList.toggle("printing", event === "beforeprint");
    live.redraw();
  });
}
