// A planned stop as a sentence.

import { loopName, percent } from "../base/format.js";
import { when } from "../base/time.js";
import { t } from "../base/words.js";

export function stopInWords({ unit, start, end, share, reason }) {
  const facts = { name: loopName(unit), from: when(start), to: when(end), share: percent(share), reason };
  return share ? t("{name} has a planned cut to {share} from {from} to {to}: {reason}", facts) : t("{name} has a planned stop from {from} to {to}: {reason}", facts);
}
