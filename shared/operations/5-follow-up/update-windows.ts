import { formatInstant, type Instant, parseDuration } from "../../calendar/index.js";
import { type Change, ENGINE } from "../../model/change.js";
import { isPermanent } from "../../model/errors.js";
import { enqueue, type FollowUp } from "../../model/follow-up.js";
import { OPENINGS, type Openings, type ScheduledWindow, updateOpenings } from "../../model/window/openings.js";
import { type Context, wakeLater } from "../context.js";
import { Lookups } from "../lookups.js";
import { compileWindow } from "../tasks/timetable.js";

export type WindowAction = (openings: Openings, windows: ScheduledWindow[], now: Instant) => Openings;

/** Opens and closes windows as their schedules say, after an operator's action if there is one. */
export async function updateWindows(context: Context, action?: { by: string; apply: WindowAction }): Promise<void> {
  const definitions = context.store.definitions("openings");
  const { written, stored } = await definitions.update(OPENINGS, async (item) => {
    const current = definitions.live(OPENINGS, item);
    const [now, windows] = [context.clock.now(), await scheduledWindows(context)];
    if (!current || (!item && windows.length === 0)) return undefined;
    const due = updateOpenings(current.spec, windows, now);
    const spec = action ? updateOpenings(action.apply(due, windows, now), windows, now) : due;
    const revision = current.revision + 1;
    const changes = changesBetween(current.spec, spec).map(
      (change, index): Change => ({
        id: `windows-${revision}-${index}`,
        ...change,
        at: formatInstant(now),
        by: action?.by ?? ENGINE,
      }),
    );
    // The tasks are refreshed even if no window opened or closed, because a window's schedule or a group's members may
    // have changed.
    return enqueue(
      { ...current, spec },
      [{ do: "refresh-tasks" }, ...changes.map((change): FollowUp => ({ do: "announce", change }))],
      now,
    );
  });
  if (!written) return;
  context.outbox.push({ definition: stored, followUps: stored.pending });
  wakeLater(context);
}

function changesBetween({ open: before }: Openings, { open: after }: Openings): Pick<Change, "type" | "subject">[] {
  if (before?.number === after?.number) return [];
  return [
    before && { type: "window.closed", subject: before.name },
    after && { type: "window.opened", subject: after.name },
  ].filter((change) => change !== undefined);
}

async function scheduledWindows({ store, log }: Context): Promise<ScheduledWindow[]> {
  const lookups = new Lookups(store);
  const windows: ScheduledWindow[] = [];
  for await (const window of store.definitions("windows").list()) {
    const { name, spec } = window;
    try {
      windows.push({
        name,
        spec,
        duration: parseDuration(spec.duration),
        timetable: await compileWindow(lookups, window),
      });
    } catch (error) {
      // A window that is left out of the list gets closed, so a transient error must not leave it out.
      if (!isPermanent(error)) throw error;
      log.error("Could not read a window", { name, error });
    }
  }
  return windows;
}
