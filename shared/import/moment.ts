import { fromWall, toWall } from "../calendar/index.js";
import type { ImportSettings } from "./import-result.js";

/** A date in the source. */
export interface SourceTime {
  wall: number;
  zone: string;
  /** Its formula, if it depends on when the source is read. */
  computed?: string;
}

const JUST_NOW =
  /^(SYSDATE|SYSTIMESTAMP|CURRENT_DATE|CURRENT_TIMESTAMP|LOCALTIMESTAMP|NOW)( \( \))?( AT TIME ZONE \S+)?$/;

export function localText(wall: number): string {
  return new Date(wall).toISOString().slice(0, 19);
}

export interface SourcePeriod {
  schedule: { timeZone: string; start?: string; until?: string };
  computed: Record<string, string>;
}

/** A start of "now" is left out: by the time the job is written it would have passed, and its first run with it. */
export function spanOf(settings: ImportSettings, zone: string, start?: SourceTime, until?: SourceTime): SourcePeriod {
  const timeZone = start?.zone ?? zone;
  const from = !settings.isClockSet && JUST_NOW.test(start?.computed ?? "") ? undefined : start;
  const end = until && (until.zone === timeZone ? until.wall : toWall(fromWall(until.wall, until.zone), timeZone));
  return {
    schedule: { timeZone, start: from && localText(from.wall), until: end === undefined ? end : localText(end) },
    computed: {
      ...(from?.computed && { "schedule.start": from.computed }),
      ...(until?.computed && { "schedule.until": until.computed }),
    },
  };
}
