// The page's language. English texts are the keys of its gettext catalogue.

import { preference } from "./preferences.js";

const chosen = preference("language");

// If this fails, the page's watchdog loads it again.
export const setup = await fetch("console.json", { headers: chosen ? { "Accept-Language": chosen } : {} }).then((response) => response.json());

export const language = setup.language.replace("_", "-");
export const locale = language === "en" ? "en-GB" : language;

export function t(english, values = {}) {
  return (setup.words[english] || english).replace(/\{(\w+)\}/g, (placeholder, name) => values[name] ?? placeholder);
}
