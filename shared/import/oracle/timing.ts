import type { Body } from "../../model/manifest.js";
import { ImportRefusal } from "../findings.js";
import { localText, type SourcePeriod, spanOf } from "../moment.js";
import { type Catalog, type CatalogItem, objectName } from "./catalog.js";
import type { Attributes } from "./fields.js";
import type { Names } from "./names-in-belfry.js";

export interface Timing extends Pick<SourcePeriod, "computed"> {
  schedule: SourcePeriod["schedule"] & Body;
  /** The schedule's zone, if the source names it. It is also that of the job's session. */
  sessionZone?: string;
  endsAtStart: boolean;
}

const DATE_EXPRESSION = /\(|\b(SYSDATE|SYSTIMESTAMP|CURRENT_DATE|CURRENT_TIMESTAMP|LOCALTIMESTAMP)\b/i;

export function ownTiming({ imported, defaultZone }: Catalog, fields: Attributes): Timing {
  const { settings } = imported;
  // Without a start date Oracle takes the session's zone if that is a region, and else the scheduler's default.
  const ofSession = fields.values.values().next().value?.zone ?? settings.zone;
  const chosen = ofSession !== settings.zone && !/^[+-]/.test(ofSession) ? ofSession : defaultZone;
  const [start, end] = [fields.moment("start_date"), fields.moment("end_date")];
  const { schedule, computed } = spanOf(settings, chosen ?? settings.zone, start, end);
  const interval = fields.text("repeat_interval")?.trim().replace(/\s+/g, " ") || undefined;
  const isNamed = start ? start.zone !== settings.zone || start.hasZone : chosen !== undefined;
  return {
    schedule: { ...schedule, [DATE_EXPRESSION.test(interval ?? "") ? "expression" : "rule"]: interval },
    computed,
    sessionZone: isNamed ? schedule.timeZone : undefined,
    endsAtStart: start !== undefined && schedule.until === localText(start.wall),
  };
}

/** The timing of a job or window, which may be that of a named schedule. */
export function timingOf(catalog: Catalog, names: Names, item: CatalogItem): Timing {
  const { imported } = catalog;
  const { fields } = item;
  const own = ownTiming(catalog, fields);
  const text = fields.text("schedule_name");
  if (text === undefined) return own;
  const named = catalog.find(text, ["schedule", "window", "group"], item);
  const name = named ? names.of(named) : names.referredTo(text, ["schedule"], item);
  if (named ? named.kind !== "schedule" : (imported.existing("windows", name) ?? imported.existing("groups", name))) {
    const stopOnClose = fields.flag("stop_on_window_close") || undefined;
    return { ...own, schedule: { ...own.schedule, window: name, stopOnClose } };
  }
  if (!named && !imported.existing("calendars", name)) {
    throw new ImportRefusal(`Its schedule ${objectName(text)} is not in these files. Import them together.`);
  }
  if (!named) {
    const detail = `It reads the calendar ${name} in ${own.schedule.timeZone}. If the schedule has another zone, import them together.`;
    fields.note({ place: fields.place, detail });
  }
  const borrowed = named && ownTiming(catalog, named.fields);
  if (named) fields.note(...named.fields.notes);
  if (borrowed && !borrowed.schedule.rule) return borrowed;
  const { schedule, sessionZone } = fields.has("start_date") ? own : (borrowed ?? own);
  return {
    computed: own.computed,
    schedule: { ...own.schedule, timeZone: schedule.timeZone, calendar: name },
    sessionZone,
    endsAtStart: own.endsAtStart || borrowed?.endsAtStart === true,
  };
}
