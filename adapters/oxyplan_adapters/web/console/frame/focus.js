// Keeps the keyboard's place when the control that had it is redrawn, disabled or gone, and keeps it out from under the strip.

// How long a control may take to come back, as after a page has loaded anew.
const RETURN_MS = 5000;
// The control that last had the focus, what was around it, and when it lost the focus by no act of the user's.
let place = null;

// A button with the same words may act on something else, such as the next alarm, so only its id counts.
const identity = (control) => control.id || (!control.matches("button") && (control.ariaLabel || control.name || control.textContent));
const usable = (control) => control.isConnected && !control.disabled;

export function focusRegion(region, options) {
  // A redraw would take a tabindex away from most elements, and the focus with it. So the regions are those that are never redrawn.
  region.tabIndex = -1;
  region.focus(options);
}

function remember({ target: control }) {
  if (control.closest("dialog") || control === place?.region) return;
  const region = control.closest("#header, #banners, #alarms, #decisions, #page, #demo");
  place = region && { control, region, name: identity(control), lostAt: null };
}

function restore() {
  const adrift = [document.body, place?.region].includes(document.activeElement) || document.activeElement?.disabled;
  if (!place || !adrift || !document.hasFocus() || document.querySelector("dialog[open]")) return;
  const { control, region, name } = place;
  place.lostAt ??= performance.now();
  const twins = [...region.querySelectorAll(control.localName)].filter((other) => name && identity(other) === name);
  const heir = performance.now() - place.lostAt < RETURN_MS && [control, ...twins].find(usable);
  heir?.focus?.({ preventScroll: true });
  if (document.activeElement === heir) return;
  // A region that has emptied is hidden, and the page follows it.
  if (!region.offsetHeight) place.region = document.getElementById("page");
  focusRegion(place.region, { preventScroll: true });
}

function measureBars() {
  for (const id of ["top", "pinned", "demo"]) {
    const bar = document.getElementById(id);
    const covered = getComputedStyle(bar).position === "sticky" ? bar.offsetHeight : 0;
    document.documentElement.style.setProperty(`--${id}-covers`, `${covered}px`);
  }
}

addEventListener("focusin", remember);
addEventListener("pointerdown", ({ target }) => target.closest("dialog") || place?.control.contains(target) || (place = null));
new MutationObserver(restore).observe(document.body, { childList: true, subtree: true, attributeFilter: ["disabled", "open"] });
const bars = new ResizeObserver(measureBars);
for (const bar of document.querySelectorAll("#top, #pinned, #demo")) bars.observe(bar);
