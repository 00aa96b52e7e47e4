// Writes shared/time/zone-data.ts from moment-timezone's copy of the IANA time zone database.
// That copy lists every transition until 2499. Yearly rules in their place make it a sixth of the size.
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import * as z from "zod";
import { DAY, dayOf, HOUR, MINUTE, modulo, SECOND } from "../shared/time/civil.js";
import { type Transition, transitionIn, type YearlyRule } from "../shared/time/zone-rules.js";

const require = createRequire(import.meta.url);
const source = z
  .object({ version: z.string(), zones: z.array(z.string()), links: z.array(z.string()) })
  .parse(require("moment-timezone/data/packed/latest.json"));
const { tz } = require("moment-timezone") as { tz: { unpack(packed: string): unknown } };
const unpackedSchema = z.object({
  name: z.string(),
  untils: z.array(z.number().or(z.literal(Infinity))),
  offsets: z.array(z.number()),
});

const LAST_YEAR = 2499;
/** The calendar repeats after 400 years. */
const FIRST_REGULAR_YEAR = LAST_YEAR - 399;

/** Names that IANA has dropped. Node still takes them, so the first release did too. */
const DROPPED_LINKS = { "US/Pacific-New": "America/Los_Angeles", "Canada/East-Saskatchewan": "America/Regina" };
const SYSTEM_V_ZONES = "AST4 AST4ADT CST6 CST6CDT EST5 EST5EDT HST10 MST7 MST7MDT PST8 PST8PDT YST9 YST9YDT".split(" ");

const yearOf = ({ at }: Transition): number => new Date(at).getUTCFullYear();

function transitionsOf({ untils, offsets }: z.infer<typeof unpackedSchema>): Transition[] {
  const inSeconds = (ms: number): number => Math.round(ms / SECOND) * SECOND;
  return offsets
    .map((west, index) => ({ at: inSeconds(untils[index - 1] ?? -Infinity), offset: 0 - inSeconds(west * MINUTE) }))
    .filter(({ offset }, index, all) => offset !== all[index - 1]?.offset);
}

function yearlyRulesOf(transitions: Transition[]): YearlyRule[] {
  const regular = transitions.filter((each) => yearOf(each) >= FIRST_REGULAR_YEAR);
  const daysAfterMarch = (each: Transition): number => Math.floor(each.at / DAY) - dayOf(yearOf(each), 3, 1);
  return regular
    .filter((each) => yearOf(each) === LAST_YEAR)
    .map(({ at, offset }) => ({
      day: Math.min(...regular.filter((each) => each.offset === offset).map(daysAfterMarch)),
      weekday: modulo(Math.floor(at / DAY), 7),
      second: modulo(at, DAY) / SECOND,
      offset,
    }));
}

/** Leaves off the transitions that the rules give, except the first of them, after which the rules begin. */
function withoutYearly(transitions: Transition[], rules: YearlyRule[]): Transition[] {
  let count = transitions.length;
  for (let year = LAST_YEAR; rules.length > 0; year--) {
    for (const { at, offset } of rules.map((rule) => transitionIn(year, rule)).reverse()) {
      const last = transitions[count - 1];
      if (last?.at !== at || last.offset !== offset) return transitions.slice(0, count + 1);
      count--;
    }
  }
  return transitions;
}

function pack(transitions: Transition[], rules: YearlyRule[]): string {
  const offsets = [...new Set([...transitions, ...rules].map(({ offset }) => offset))];
  const listed = transitions.slice(1).map(({ at, offset }, index, all) => {
    const seconds = (at - (all[index - 1]?.at ?? 0)) / SECOND;
    return offsets.indexOf(offset).toString(36) + seconds.toString(36);
  });
  const yearly = rules.map(({ day, weekday, second, offset }) =>
    [day, weekday, second, offsets.indexOf(offset)].join(),
  );
  return [offsets.map((offset) => offset / SECOND), listed, yearly].map((part) => part.join(" ")).join("|");
}

function packZone(packed: string): [string, string] {
  const zone = unpackedSchema.parse(tz.unpack(packed));
  const transitions = transitionsOf(zone);
  const rules = yearlyRulesOf(transitions);
  return [zone.name, pack(withoutYearly(transitions, rules), rules)];
}

/** Summer time is from 02:00 on April's last Sunday to 02:00 on October's. */
function packSystemV(name: string): [string, string] {
  const standard = -Number(/\d+/.exec(name)) * HOUR;
  const lastSunday = (day: number, before: number, offset: number): YearlyRule => ({
    day,
    weekday: 3,
    second: (2 * HOUR - before) / SECOND,
    offset,
  });
  const summer = standard + HOUR;
  const rules = name.endsWith("DT") ? [lastSunday(54, standard, summer), lastSunday(238, summer, standard)] : [];
  const transitions = [{ at: -Infinity, offset: standard }, ...rules.map((rule) => transitionIn(1902, rule))];
  return [`SystemV/${name}`, pack(transitions, rules)];
}

function objectOf(entries: string[][]): string {
  return `{\n${entries.map(([key, value]) => `  "${key}": "${value}",\n`).join("")}}`;
}

const zones = [...source.zones.map(packZone), ...SYSTEM_V_ZONES.map(packSystemV)];
const links = [...source.links.map((link) => link.split("|").reverse()), ...Object.entries(DROPPED_LINKS)];
writeFileSync(
  "shared/time/zone-data.ts",
  `// Written by scripts/write-zone-data.ts from the IANA time zone database, which is in the public domain. Do not edit.

/** The version of the database. */
export const ZONE_DATA: string = "${source.version}";

/** The format is described in zone-rules.ts. */
export const ZONE_RULES: Record<string, string> = ${objectOf(zones)};

/** The names that have another zone's rules. */
export const ZONE_LINKS: Record<string, string> = ${objectOf(links)};
`,
);
