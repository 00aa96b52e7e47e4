import { inRounds, needsOf } from "../../../shared/import/order.js";
import { MAX_BODY_BYTES } from "../../../shared/model/api/routes.js";
import { type Entry, entriesOf, type Manifest, manifestOf } from "../../../shared/model/manifest.js";

const ENTRIES_IN_A_PART = 200;
const BYTES_IN_A_PART = MAX_BODY_BYTES * 0.9;

/**
 * Each part brings along all that its entries need, so it can be checked before any other is written.
 * What comes twice is unchanged the second time.
 */
export function partsOf(manifest: Manifest, user: string): Manifest[] {
  const needs = needsOf(entriesOf(manifest), user);
  const { rounds, cyclic } = inRounds(needs);
  const sizes = new Map([...needs.keys()].map((entry) => [entry, Buffer.byteLength(JSON.stringify(entry))]));
  const bytesOf = (entries: Entry[]): number => entries.reduce((sum, entry) => sum + (sizes.get(entry) ?? 0), 0);
  const sent = new Set<Entry>();
  let [part, bytes] = [new Set<Entry>(), 0];
  const parts = [part];
  for (const entry of [...cyclic, ...rounds.reverse().flat()]) {
    if (sent.has(entry)) continue;
    const whole = new Set([entry]);
    for (const each of whole) for (const needed of needs.get(each) ?? []) whole.add(needed);
    let added = [...whole].filter((each) => !part.has(each));
    if (part.size > 0 && (part.size + added.length > ENTRIES_IN_A_PART || bytes + bytesOf(added) > BYTES_IN_A_PART)) {
      [part, bytes, added] = [new Set(), 0, [...whole]];
      parts.push(part);
    }
    bytes += bytesOf(added);
    for (const each of added) for (const set of [part, sent]) set.add(each);
  }
  return parts.map((entries, index) => manifestOf([...entries], index === 0 ? { settings: manifest.settings } : {}));
}
