// The second half of a double click or a double Enter would land on whatever the first has put in its place.

const DOUBLE_ENTER_MS = 600;
let [acted, enterAt] = [false, -Infinity];

// Says that the present click or key has done something. Elsewhere, as in paging, quick clicks all count.
export const ignoreRepeats = () => (acted = true);

function screen(event, isRepeat) {
  acted &&= isRepeat;
  if (!acted || event.target.closest?.(".stop, textarea")) return;
  event.preventDefault();
  event.stopPropagation();
}

// A click that a key has made has a `detail` of 0.
addEventListener("click", (event) => event.detail && screen(event, event.detail > 1), true);
addEventListener("keydown", (event) => {
  const isEnter = event.key === "Enter";
  screen(event, isEnter && (event.repeat || event.timeStamp - enterAt < DOUBLE_ENTER_MS));
  enterAt = isEnter ? event.timeStamp : -Infinity;
}, true);
