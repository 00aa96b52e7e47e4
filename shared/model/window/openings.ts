import type { Instant, Timetable } from "../../calendar/index.js";
import { sameJson } from "../change.js";
import type { Plan, Window } from "../definitions/window.js";
import { earliest } from "../follow-up.js";

export interface Opening {
  name: string;
  /**
   * The opening's number, counted over all windows. An opening that is interrupted and then resumes keeps its number.
   */
  number: number;
  /** When the window was due to open. It may really have opened later, if another window was open at that time. */
  since: Instant;
  closesAt: Instant;
  /** Opened by hand, so no other window closes it. */
  byHand?: true;
}

/** Which window is open. There is one such record, stored as a definition of the name OPENINGS. */
export interface Openings {
  open?: Opening & { priority: Window["priority"]; plan?: Plan };
  count: number;
  /**
   * Each window's latest opening. `spent` means that a user closed the window at `closesAt`, and that it stays closed
   * until its next scheduled opening.
   */
  latest: Record<string, Opening & { spent?: boolean }>;
  /** When a window next opens or closes. */
  turnsAt?: Instant;
}

export const OPENINGS = "OPENINGS";

export interface ScheduledWindow {
  name: string;
  spec: Window;
  duration: number;
  timetable: Timetable;
}

function openingOf(
  { name, duration, timetable }: ScheduledWindow,
  { latest, count }: Openings,
  now: Instant,
): Opening | undefined {
  const last = latest[name];
  if (last && !last.spent && now < last.closesAt) return last;
  const usedUntil = (last?.spent ? last.closesAt : last?.since) ?? Number.NEGATIVE_INFINITY;
  const date = timetable.seek(Math.max(now - duration, usedUntil) + 1, 1);
  return date && date.at <= now ? { name, number: count + 1, since: date.at, closesAt: date.at + duration } : undefined;
}

function withOpen(openings: Openings, opening: Opening, { priority, plan }: Window): Openings {
  const latest = { ...openings.latest, [opening.name]: opening };
  return { ...openings, open: { ...opening, priority, plan }, count: Math.max(openings.count, opening.number), latest };
}

/**
 * Decides which window is open, by Oracle's rules. Only one window is open at a time. A window closes another only if
 * it has high priority and the other is a low-priority window that its schedule opened. When none is open, the window
 * with the highest priority opens. A tie goes to the one with the largest share of its duration left.
 */
export function updateOpenings(openings: Openings, windows: ScheduledWindow[], now: Instant): Openings {
  const latest = Object.entries(openings.latest).filter(([name]) => windows.some((window) => window.name === name));
  const base: Openings = { count: openings.count, latest: Object.fromEntries(latest) };
  const enabled = windows.filter(({ spec }) => !spec.disabled);
  const rank = ({ window, opening }: { window: ScheduledWindow; opening: Opening }): number =>
    opening.byHand ? 2 : window.spec.priority === "high" ? 1 : 0;
  const left = ({ since, closesAt }: Opening): number => (closesAt - now) / (closesAt - since);
  const stays = ({ name }: Opening): number => (name === openings.open?.name && now < openings.open.closesAt ? 1 : 0);

  const [best] = enabled
    .flatMap((window) => {
      const opening = openingOf(window, base, now);
      return opening ? [{ window, opening }] : [];
    })
    .sort((a, b) => rank(b) - rank(a) || stays(b.opening) - stays(a.opening) || left(b.opening) - left(a.opening));
  const next = best ? withOpen(base, best.opening, best.window.spec) : base;
  const turnsAt = earliest(next.open?.closesAt, ...enabled.map(({ timetable }) => timetable.seek(now + 1, 1)?.at));
  return sameJson({ ...next, turnsAt }, openings) ? openings : { ...next, turnsAt };
}

export function closeByHand(openings: Openings, now: Instant): Openings {
  const { open, ...rest } = openings;
  const last = open && openings.latest[open.name];
  return last ? { ...rest, latest: { ...rest.latest, [last.name]: { ...last, closesAt: now, spent: true } } } : rest;
}

/**
 * Opens a window, and closes the one that was open. If the same window is already open, it only gets a new closing
 * time.
 */
export function openByHand(
  openings: Openings,
  { name, spec }: ScheduledWindow,
  duration: number,
  now: Instant,
): Openings {
  const { number, since } = openings.open?.name === name ? openings.open : { number: openings.count + 1, since: now };
  return withOpen(closeByHand(openings, now), { name, number, since, closesAt: now + duration, byHand: true }, spec);
}
