// What is kept in this browser: its language and theme, and each user's horn and unsent text.

let user = "";

export const keepFor = (name) => (user = name);

// A locked-down browser may refuse storage, and then things last as long as the page.
const unstored = new Map();

function read(storage, key) {
  try {
    return unstored.get(key) ?? window[storage].getItem(`oxyplan.${key}`) ?? "";
  } catch {
    return "";
  }
}

function write(storage, key, value) {
  try {
    if (value) window[storage].setItem(`oxyplan.${key}`, value);
    else window[storage].removeItem(`oxyplan.${key}`);
    unstored.delete(key);
  } catch {
    unstored.set(key, value);
  }
}

export function preference(name) {
  if (name !== "horn") return read("localStorage", name);
  // Older consoles kept one choice for everybody. Of that, only "on" may pass from one person to the next.
  return read("localStorage", `horn/${user}`) || (read("localStorage", "horn") === "on" ? "on" : "");
}

export const prefer = (name, value) => write("localStorage", name === "horn" ? `horn/${user}` : name, value);

export const draft = (name) => read("sessionStorage", `draft/${user}/${name}`);
export const keepDraft = (name, text) => write("sessionStorage", `draft/${user}/${name}`, text);

const browserIsDark = matchMedia("(prefers-color-scheme: dark)");

export function applyTheme() {
  document.documentElement.dataset.theme = preference("theme") || (browserIsDark.matches ? "dark" : "light");
}
