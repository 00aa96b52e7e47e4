import { calendarNames, type Schedule, ScheduleError } from "../calendar/index.js";
import { type Body, type Entry, keyOf, type Section } from "../model/manifest.js";

/** A name that an entry uses, and the sections in which it may be found. */
export interface Reference {
  sections: Section[];
  name: string;
}

/** Entries are not checked yet, so anything may stand anywhere. */
function fieldsOf(value: unknown): Body {
  return typeof value === "object" && value !== null ? (value as Body) : {};
}

function valuesIn(value: unknown): unknown[] {
  return Object.values(fieldsOf(value));
}

function calendarsIn(schedule: Body): string[] {
  try {
    const { rule, calendar, exclude } = schedule;
    const texts = Object.entries({ rule, calendar }).filter(([, value]) => typeof value === "string");
    const excluded = valuesIn(exclude).filter((name) => typeof name === "string");
    return calendarNames({ ...(Object.fromEntries(texts) as Schedule), exclude: excluded });
  } catch (error) {
    if (error instanceof ScheduleError) return [];
    throw error;
  }
}

/** `user` is who applies the manifest; that user's scripts go by their name alone. */
export function referencesOf({ section, name, body }: Entry, user = ""): Reference[] {
  const references: Reference[] = [];
  const refer = (sections: Section[], ...names: unknown[]): void => {
    for (const each of names) if (typeof each === "string") references.push({ sections, name: each.toUpperCase() });
  };
  const own = fieldsOf(body);
  const owner = section === "scripts" && name.includes(".") ? name.split(".")[0] : own.owner;
  const { program, task, schedule, flow, watch, trigger, email, webhook, slack, teams, pagerDuty, plan, inbox } =
    Object.fromEntries(Object.entries(own).map(([key, value]) => [key, fieldsOf(value)]));
  const scripts = [own, task, ...valuesIn(program?.steps).map(fieldsOf)].map((each) => each?.script);
  for (const script of scripts.filter((each) => typeof each === "string")) {
    refer(["scripts"], localName(script.includes(".") || !owner ? script : `${owner}.${script}`, user));
  }
  const sources = valuesIn(own.parameters).map((parameter) => fieldsOf(fieldsOf(parameter).valuesFrom));
  refer(["users"], owner, ...valuesIn(own.grants));
  refer(["users"], ...valuesIn(inbox?.roles).map((role) => fieldsOf(role).user));
  refer(["agents"], inbox?.agent);
  refer(["resources"], ...[own, task].flatMap((each) => Object.keys(fieldsOf(each?.resources))));
  refer(["queues"], own.queue, task?.queue, ...Object.keys(fieldsOf(plan?.queues)));
  refer(
    ["connections", "groups"],
    ...[program, email, webhook, slack, teams, pagerDuty, ...sources].map((each) => each?.connection),
  );
  refer(["agents", "groups"], program?.agent, watch?.agent, fieldsOf(trigger?.watch).agent);
  refer(["windows", "groups"], schedule?.window);
  refer(["calendars"], ...calendarsIn(section === "calendars" ? own : (schedule ?? {})));
  refer(["series", "jobs"], ...valuesIn(flow?.after));
  const types = (["connections", "agents", "windows"] as const).filter((type) => (own.type ?? type) === type);
  refer(types, ...valuesIn(own.members));
  return references;
}

export function localName(script: string, user: string): string {
  const name = script.toUpperCase();
  return name.startsWith(`${user}.`) ? name.slice(user.length + 1) : name;
}

/** For each entry, those among these that must be written before it. */
export function needsOf<Each extends Entry>(entries: Each[], user = ""): Map<Each, Each[]> {
  const nameOf = ({ section, name }: Entry): string => (section === "scripts" ? localName(name, user) : name);
  const byKey = new Map(entries.map((entry) => [keyOf({ ...entry, name: nameOf(entry) }), entry]));
  const find = ({ sections, name }: Reference): Each[] =>
    sections.flatMap((section) => byKey.get(keyOf({ section, name })) ?? []).slice(0, 1);
  return new Map(entries.map((entry) => [entry, [...new Set(referencesOf(entry, user).flatMap(find))]]));
}

/** In rounds, each needing only earlier ones. Those left over are in a cycle, or need one. */
export function inRounds<Each>(needs: Map<Each, Each[]>): { rounds: Each[][]; cyclic: Each[] } {
  const waiting = new Map([...needs].map(([entry, needed]) => [entry, needed.length]));
  const users = new Map([...needs.keys()].map((entry): [Each, Each[]] => [entry, []]));
  for (const [entry, needed] of needs) for (const each of needed) users.get(each)?.push(entry);
  const rounds: Each[][] = [];
  let round = [...waiting].flatMap(([entry, count]) => (count === 0 ? [entry] : []));
  while (round.length > 0) {
    rounds.push(round);
    for (const entry of round) waiting.delete(entry);
    round = round
      .flatMap((entry) => users.get(entry) ?? [])
      .filter((entry) => waiting.set(entry, (waiting.get(entry) ?? 0) - 1).get(entry) === 0);
  }
  return { rounds, cyclic: [...waiting.keys()] };
}
