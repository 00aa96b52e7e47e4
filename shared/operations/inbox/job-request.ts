import type { Instant } from "../../calendar/index.js";
import { demand } from "../../model/access.js";
import { SECOND } from "../../model/clock.js";
import { BelfryError, forbidden, invalid, parse } from "../../model/errors.js";
import { derivedId } from "../../model/ids.js";
import { isBodyScript, isDbmsJob, isRunningOrDue } from "../../model/inbox/dbms-job.js";
import { jobChangeSchema, optionsAfter, type SqlJobChange } from "../../model/inbox/job-change.js";
import type { InboxRequest } from "../../model/inbox/protocol.js";
import { enable, type Job, nameOf } from "../../model/job/job.js";
import { disableSchema } from "../../model/job/requests.js";
import { runSchema } from "../../model/task/requests.js";
import { idInSeries } from "../../model/task/series.js";
import { reserveName } from "../1-submit/reserve-name.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { resumeBatch, writeBatch } from "../5-follow-up/write-batch.js";
import { runJob } from "../actions/run-now.js";
import type { Context, Request } from "../context.js";
import { changeJobAsUser, deleteJob, disableJob, draftJob, enableJob } from "../jobs/change.js";
import { defineJob, type WantedJob } from "../jobs/define.js";
import { jobView, noSuchJob } from "../jobs/view.js";
import { Lookups } from "../lookups.js";
import { findJob } from "../tasks/find-job.js";
import { currentTaskOf } from "../tasks/job-tasks.js";
import { isOtherRolesScript, requireBodyScript } from "./body-script.js";
import { asRole, type Inbox } from "./inbox.js";
import { jsonOf, subjectOf } from "./refusals.js";

/** The id of the job that dbms_job or dbms_scheduler made. A role can choose `ref`, but only among its own jobs. */
export function madeJobId(role: string, ref: string): string {
  return derivedId("sql job", role, ref);
}

/** Carries out a request about a job. Returns the id of the task that it made, if any. */
export async function jobRequest(context: Context, inbox: Inbox, row: InboxRequest): Promise<string | undefined> {
  // The clock stands still, so that a job which starts now has not missed its first run time when its task is made.
  const now = context.clock.now();
  const clock = { now: (): Instant => now, sleepUntil: context.clock.sleepUntil.bind(context.clock) };
  const request = await asRole({ ...context, clock }, new Lookups(context.store), inbox, row.role);
  demand(request.caller, { to: "write" });
  if (row.action === "create-job") return createJob(request, inbox, row);

  const name = subjectOf(row, "job");
  const job = await findJob(context.store, row.ref === null ? name : madeJobId(row.role, row.ref));
  if (!job && row.action === "drop-job") return undefined;
  if (!job) throw noSuchJob(name);
  if (isOtherRolesScript(inbox, row.role, job.script)) {
    throw forbidden("OSC-10010", `The job ${nameOf(job)} belongs to another database role.`);
  }
  if (row.action === "run-job" && row.ref !== null && isDbmsJob(job) && !job.recurring) {
    // A job without an interval has one run, which dbms_job.run brings forward. An added run would do its work twice.
    const task = await currentTaskOf(context.store, job);
    if (task && isRunningOrDue(task, now)) return task.id;
    await changeJobFromSql(request, inbox, row, job, { enabled: true, start: null });
    return undefined;
  }
  if (row.action === "run-job") {
    const reply = await runJob(
      { ...request, idempotencyKey: row.uid },
      job,
      parse(runSchema, { parameters: jsonOf(row) }),
    );
    return "id" in reply ? reply.id : undefined;
  }
  if (row.action === "disable-job") await disableJob(request, job.id, parse(disableSchema, jsonOf(row)));
  else if (row.action === "enable-job") await enableJob(request, job.id);
  else if (row.action === "drop-job") await deleteJob(request, job.id);
  else if (row.action === "change-job") await changeJobFromSql(request, inbox, row, job, changeIn(row));
  else throw invalid("action", `Belfry knows no action ${row.action.slice(0, 100)}.`);
  return undefined;
}

async function createJob(request: Request, inbox: Inbox, row: InboxRequest): Promise<string | undefined> {
  const { store, clock } = request;
  if (row.ref === null) throw invalid("ref", "A job is made by dbms_job or dbms_scheduler.");
  const id = madeJobId(row.role, row.ref);
  const firstTask = idInSeries(id, 1);
  // After a crash the job may exist, or may even have run and been dropped.
  const batch = await store.batches.get(id);
  if (batch) resumeBatch(request, batch);
  if (batch || (await store.jobs.get(id))) return firstTask;

  const change = changeIn(row);
  const { what = null, number = null, enabled } = change;
  const script = await requireBodyScript(request, new Lookups(store), inbox, row.role);
  const moment = { now: clock.now(), nextRunAt: undefined, isDbmsJob: number !== null };
  const options = optionsAfter({ labels: { inbox: inbox.name } }, change, moment);
  const given = subjectOf(row, "job");
  const draft = await draftJob(request, given, {
    ...options,
    script,
    parameters: { what, job: number },
    hold: !enabled,
  });
  const name = await reserveFreeName(request, id, [given, `${plain(`${inbox.name}_${row.role}`)}.${given}`]);
  await writeBatch(request, { id, tasks: [], job: { ...draft, id, name, startsFrom: clock.now() } });
  await flushOutbox(request);
  return firstTask;
}

function changeIn(row: InboxRequest): SqlJobChange {
  return parse(jobChangeSchema, jsonOf(row));
}

function plain(text: string): string {
  return text.replace(/[^\w$#-]/g, "_").slice(0, 128);
}

/** In Oracle each schema has names of its own. A name that is taken in Belfry gets the inbox and the role before it. */
async function reserveFreeName(request: Request, id: string, candidates: string[]): Promise<string> {
  for (const name of candidates.map((each) => each.toUpperCase())) {
    // A job that has completed would give its name up, and it may be another user's.
    if (await findJob(request.store, name)) continue;
    await reserveName(request, { name, id, batch: id });
    return name;
  }
  throw new BelfryError(409, "name-in-use", `A job named ${candidates.at(-1)?.toUpperCase()} exists.`);
}

async function changeJobFromSql(
  request: Request,
  inbox: Inbox,
  row: InboxRequest,
  known: Job,
  asked: SqlJobChange,
): Promise<void> {
  const { caller, clock, store } = request;
  // As in Oracle, a job that has had its one run gets another when it is enabled.
  const change = asked.enabled && known.completed && !known.recurring ? { start: null, ...asked } : asked;
  const { what, enabled } = change;
  if (what !== undefined && !isBodyScript(known.script)) {
    throw invalid("what", `The job ${nameOf(known)} was not made in SQL. Change its script in Belfry.`);
  }
  if (what !== undefined) await requireBodyScript(request, new Lookups(store), inbox, row.role);
  const { nextRunAt } = await jobView(request, known);
  const now = clock.now();
  // A task that is moved takes no run time before the present instant, and run times are whole seconds.
  const moment = {
    now: Math.ceil(now / SECOND) * SECOND,
    nextRunAt: nextRunAt === null ? undefined : Date.parse(nextRunAt),
    isDbmsJob: isDbmsJob(known),
  };
  const type = onlySwitches(change) ? (enabled ? "job.enabled" : "job.disabled") : "job.changed";

  await changeJobAsUser(request, known, { type }, async (job) => {
    if (job.lastRequest === row.uid) return undefined;
    const wanted: WantedJob = {
      script: job.script,
      trigger: job.trigger,
      options: optionsAfter(job.options, change, moment),
      parameters: what === undefined ? {} : { what },
      keepsValues: true,
    };
    const next = {
      ...job,
      ...(!onlySwitches(change) && (await defineJob(request, wanted, job))),
      lastRequest: row.uid,
    };
    if (enabled === undefined) return next;
    if (!enabled) return { ...next, disabled: next.disabled ?? { by: caller.name, at: now } };
    return enable(next, now, change.start !== undefined || !next.recurring ? "first" : "none");
  });
}

function onlySwitches(change: SqlJobChange): boolean {
  return Object.keys(change).join() === "enabled";
}
