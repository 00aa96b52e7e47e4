import {
  checkCalendar,
  formatInstant,
  type Instant,
  type Preview,
  parseDuration,
  parseInstant,
} from "../calendar/index.js";
import { builtInOf, kindSchemas, singular } from "../model/definitions/kinds.js";
import { parse } from "../model/errors.js";
import { checkFilter } from "../model/events/filter.js";
import {
  type Body,
  holdsJobs,
  jobEntrySchema,
  keyOf,
  parseKey,
  type Section,
  sectionSchemas,
} from "../model/manifest.js";
import { checkNotification } from "../model/notify/index.js";
import { acceptParameters } from "../model/parameters/index.js";
import { checkPriority, resolveOptions } from "../model/task/options.js";
import { hasDates, hasRecurrence, type TaskSchedule } from "../model/task/schedule.js";
import { calendarsFor, firstDate, type Look, nextDates, withMove } from "./dates.js";
import { ImportRefusal, reasonOf } from "./findings.js";
import { warnOfFirstRun } from "./first-run.js";
import { adviseDirectDispatch, isFrequent } from "./frequent-jobs.js";
import type { FoundEntry, ImportResult } from "./import-result.js";
import { inRounds, needsOf, referencesOf } from "./order.js";
import type { Reviewed } from "./report.js";
import { reviewScript } from "./review-script.js";
import { warnOfTimeLimit } from "./time-limit.js";

type SchedulePreview = Preview & { first: Instant | undefined };

function nounOf(section: Section): string {
  return holdsJobs(section) ? "job" : singular(section);
}

/** Checks what was found as Belfry would, so that one bad job is listed and the others can still come in. */
export class Review {
  private readonly accepted = new Map<string, FoundEntry>();
  private readonly jobs: Reviewed["jobs"] = new Map();
  private readonly dates = new Map<string, Instant[]>();
  private readonly previews = new Map<string, SchedulePreview>();
  /** The keys of what must not run until someone has looked at it, and of all that runs such a script. */
  private readonly frequent: FoundEntry[] = [];
  private readonly held = new Set<string>();

  constructor(private readonly imported: ImportResult) {}

  private readonly look: Look = (section, name) =>
    this.accepted.get(keyOf({ section, name }))?.body ?? this.imported.existing(section, name);

  run(): Reviewed {
    const { imported, accepted } = this;
    const { rounds, cyclic } = inRounds(needsOf([...imported.entries.values()]));
    for (const found of cyclic) this.refuse(found, "it depends on itself, or on something that does.");
    for (const found of rounds.flat()) {
      try {
        this.checkReferences(found);
        if (found.mustHold || this.runsHeldScript(found)) this.held.add(keyOf(found));
        if (found.body === null || this.check(found, found.body)) accepted.set(keyOf(found), found);
      } catch (error) {
        this.refuse(found, reasonOf(error));
      }
    }
    const keys = [...imported.entries.keys()];
    warnOfTimeLimit(
      imported,
      this.look,
      keys.flatMap((key) => accepted.get(key) ?? []),
    );
    adviseDirectDispatch(
      imported,
      this.frequent.filter((found) => accepted.has(keyOf(found))),
    );
    const jobs: Reviewed["jobs"] = new Map();
    for (const key of keys) {
      const job = this.jobs.get(key);
      if (job) jobs.set(key, job);
    }
    return { jobs, accepted };
  }

  private refuse(found: FoundEntry, reason: string): void {
    this.imported.skipDefinition(found.place, `The ${nounOf(found.section)} ${found.name}: ${reason}`, found);
  }

  private runsHeldScript(found: FoundEntry): boolean {
    return referencesOf(found).some(
      ({ sections, name }) => sections[0] === "scripts" && this.held.has(keyOf({ section: "scripts", name })),
    );
  }

  private checkReferences(found: FoundEntry): void {
    const { imported } = this;
    for (const { sections, name } of referencesOf(found)) {
      const [section = "scripts"] = sections;
      const keys = sections.map((each) => keyOf({ section: each, name }));
      const what = `the ${nounOf(section)} ${name}`;
      if (keys.some((key) => this.accepted.has(key))) continue;
      if (keys.some((key) => imported.mentions(key)))
        throw new ImportRefusal(`It needs ${what}, which is not imported.`);
      const isGiven = section === "connections" && name === imported.settings.connection;
      if (isGiven || sections.some((each) => imported.existing(each, name))) continue;
      if (imported.settings.existing)
        throw new ImportRefusal(`It needs ${what}, which is neither in these files nor in Belfry.`);
      imported.warn(
        found.place,
        `${found.name} needs ${what}, which is not in these files. It must be in Belfry by then.`,
        found,
      );
    }
  }

  /** False for a job that is over. */
  private check(found: FoundEntry, body: Body): boolean {
    const { section, name } = found;
    const { settings } = this.imported;
    if (holdsJobs(section)) return this.checkJob(found, body);
    if (section === "scripts") reviewScript(this.imported, this.look, found, body);
    else if (section === "notifications") checkNotification(parse(kindSchemas.notifications, body));
    else if (section === "windows") nextDates(parse(kindSchemas.windows, body).schedule, this.look, settings.now);
    else if (section === "calendars") {
      const calendar = parse(kindSchemas.calendars, body);
      checkCalendar(name, { ...calendarsFor(calendar, this.look), [name]: calendar });
    } else parse(sectionSchemas[section], body);
    return true;
  }

  /** Many jobs share a schedule, and working out its dates is most of the review's work. */
  private previewOf(schedule: TaskSchedule): SchedulePreview {
    const { now } = this.imported.settings;
    const key = JSON.stringify(schedule);
    const preview = this.previews.get(key) ?? {
      ...nextDates(schedule, this.look, now),
      first: firstDate(schedule, this.look, now),
    };
    this.previews.set(key, preview);
    return preview;
  }

  /** A job whose end has passed does not come in. One that the files only change is held, and true is returned. */
  private endJob(found: FoundEntry, body: Body): boolean {
    const { imported } = this;
    const { section, name } = parseKey(found.formerly ?? `jobs/${found.name}`);
    const stored = section === "triggers" ? imported.existing(section, name) : imported.existingJob(name);
    if (found.isAmendment) {
      Object.assign(body, { schedule: stored?.schedule, hold: true });
      imported.warn(found.place, `${found.name} now has no date left, so it is held. Delete it.`, found);
      return true;
    }
    const advice = stored ? `${name} in Belfry is unchanged. Disable or delete it.` : "Only its script is imported.";
    this.refuse(found, `its schedule has no date left. ${advice}`);
    return false;
  }

  private checkJob(found: FoundEntry, body: Body): boolean {
    const { imported } = this;
    const { name, place } = found;
    const { now } = imported.settings;
    const warn = (detail: string): void => imported.warn(place, detail, found);
    const { script: scriptName, parameters = {}, hold: _, movedTo, trigger, ...options } = parse(jobEntrySchema, body);
    const { schedule = {}, flow } = options;
    const isOnDemand = trigger !== undefined || (found.section === "jobs" && !hasDates(schedule) && !flow);
    const preview = this.previewOf(isOnDemand ? { timeZone: schedule.timeZone } : schedule);
    const { timeZone } = preview;
    const known = this.look("scripts", scriptName);
    const script = known && kindSchemas.scripts.safeParse(known).data;
    if (script) {
      if (script.child === "always") throw new ImportRefusal(`Only a running task can submit ${scriptName}.`);
      // A job in Belfry has its hidden values, and one that runs on demand may get its values with each run.
      const isPartial = isOnDemand || found.isAmendment;
      const declared = script.parameters.map((each) => (isPartial ? { ...each, mandatory: false } : each));
      acceptParameters(declared, parameters, { script: scriptName, zone: timeZone });
      const resolved = resolveOptions(options, script);
      const queue = parse(kindSchemas.queues, this.look("queues", resolved.queue) ?? builtInOf("queues")?.spec);
      checkPriority(resolved, queue);
      const isPlain =
        !flow && script.program.type !== "chain" && !("agent" in script.program || "runOn" in script.program);
      if (isPlain && queue.dispatch !== "direct" && isFrequent(preview.dates)) this.frequent.push(found);
      if (script.disabled)
        warn(`${name} does not start while its script ${scriptName} is disabled. Enable the script.`);
    }
    for (const { code, detail } of preview.warnings) {
      // An event at a fixed offset did not follow daylight saving on its server either.
      if (code !== "fixed-offset" || found.dialect !== "mysql") warn(`${name}: ${detail}`);
    }

    const recurs = hasRecurrence(schedule);
    const isPast = (text: string | undefined): boolean =>
      text !== undefined && parseInstant(text, timeZone) < now - 1000;
    const hasNoDate = recurs && preview.dates.length === 0 && schedule.window === undefined;
    const isOver = trigger ? isPast(schedule.until) : hasNoDate && (schedule.until ?? schedule.start) !== undefined;
    const isMissed = movedTo === undefined ? !recurs && !flow && !trigger && isPast(schedule.start) : isPast(movedTo);
    const isAccepted = !isOver || this.endJob(found, body);
    if (isMissed) warn(`${name} was to run at a time that has passed, so it comes in held. Release or delete it.`);
    if (isMissed || this.held.has(keyOf(found))) body.hold = true;
    // --hold does not stop a job that the files only change, as a second import would not release it.
    else if (imported.settings.hold) body.hold = found.isAmendment ? body.hold || undefined : true;
    const stored = found.isAmendment ? imported.existingJob(parseKey(found.formerly ?? keyOf(found)).name) : undefined;
    const enabled = !(body.hold ?? stored?.hold) && !isOver;
    if (isOnDemand) {
      if (trigger) checkFilter(trigger, "trigger.");
      const description = trigger ? (trigger.watch ? "When a file arrives" : "On an event") : "When asked";
      this.jobs.set(keyOf(found), { name, enabled, next: [], runsAtImport: false, timeZone, description, ...place });
      return isAccepted;
    }

    const leader = flow && this.dates.get(flow.after[0] ?? "");
    const own =
      movedTo === undefined ? preview.dates : withMove(schedule, parseInstant(movedTo, timeZone), this.look, now);
    const followed = leader
      ?.slice(0, flow?.reschedule ? undefined : 1)
      .map((at) => at + parseDuration(flow?.delay ?? "0s"));
    const dates = followed && !recurs && schedule.start === undefined ? followed : own;
    this.dates.set(name, leader ?? own);
    const next = dates.filter((at) => at > now).map(formatInstant);
    const description = flow ? `After ${flow.after.join(", ")}` : preview.description;
    const first = movedTo === undefined ? preview.first : parseInstant(movedTo, timeZone);
    const runsAtImport = enabled && !flow && first !== undefined && first <= now;
    if (first !== undefined && !flow) warnOfFirstRun(imported, found, schedule, { at: first, timeZone, runsAtImport });
    this.jobs.set(keyOf(found), { name, enabled, next, runsAtImport, timeZone, description, ...place });
    return isAccepted;
  }
}
