import { setTimeout as pause } from "node:timers/promises";
import { SECOND } from "../../model/clock.js";
import type { OpenConnection } from "../../model/definitions/connection.js";
import { withoutSecrets } from "../../model/definitions/connection-url.js";
import type { CatalogAnswer, CatalogJob, CatalogRequest, JobSwitch } from "../../model/migration/catalog.js";
import { idTagOf, jobsNamed } from "../../model/migration/names.js";
import { type Dialect, dialectOf } from "../sql/address.js";
import { DRIVERS } from "../sql/connect.js";
import { IGNORE_ALL, inspect } from "../sql/inspect.js";
import type { Cell } from "../sql/session.js";
import { readStatements } from "../sql/statements.js";
import { type CatalogSession, type SchedulerCatalog, withoutDetails } from "./catalog.js";
import { MysqlEvents } from "./mysql-events.js";
import { OracleJobs } from "./oracle-jobs.js";
import { PgCron } from "./pg-cron.js";

const CATALOGS: Record<Dialect, new (session: CatalogSession) => SchedulerCatalog> = {
  mysql: MysqlEvents,
  postgres: PgCron,
  oracle: OracleJobs,
};

/** An agent's answer has to fit into one item of DynamoDB, so a page ends at this size and takes no larger job. */
const MAX_PAGE_BYTES = 250_000;
/** The session has 15 seconds. A page ends early if its details take this long, and so does the wait for a window. */
const MAX_WORK_MS = 7 * SECOND;

/** Answers a request about a database's own scheduler, in a session of its own. */
export function askCatalog(connection: OpenConnection, request: CatalogRequest): Promise<unknown> {
  const dialect = dialectOf(connection);
  let rows: Cell[][] = [];
  return inspect(
    connection,
    async (session): Promise<CatalogAnswer<CatalogRequest["do"]>> => {
      const own: CatalogSession = {
        async rows(sql, values = {}) {
          rows = [];
          await session.run(readStatements(sql, dialect, values));
          // Otherwise the next query would see the database as it was at this one.
          await session.commit();
          return rows;
        },
        failureOf(error) {
          const failure = DRIVERS[dialect].failureOf(error);
          return failure && { ...failure, message: withoutSecrets(connection, failure.message) };
        },
      };
      const catalog = new CATALOGS[dialect](own);
      if (request.do === "rights") return catalog.rights(request.bodies);
      const state = await catalog.open();
      if (request.do === "list") return { tags: (await catalog.names()).map(({ id }) => idTagOf(id)) };
      if (request.do === "switch") return switchJobs(catalog, own, request.switches);
      const clock = request.history === undefined ? undefined : await catalog.clock();
      const server = { ...state, clock, version: await session.version(), now: await catalog.now() };
      return { server, ...(await readPage(catalog, request, `at ${connection.name}`)) };
    },
    { ...IGNORE_ALL, row: (cells) => void rows.push(cells) },
  );
}

async function readPage(
  catalog: SchedulerCatalog,
  { ids, names, after = "", limit, history }: Extract<CatalogRequest, { do: "read" }>,
  where: string,
): Promise<Omit<CatalogAnswer<"read">, "server">> {
  const stopAt = Date.now() + MAX_WORK_MS;
  const all = ids && history === undefined ? [] : await catalog.names();
  const chosen = ids ?? (names ? jobsNamed(all, names, where) : all).map(({ id }) => id);
  const ahead = chosen.filter((id) => id > after).sort();
  const listed = ahead.length === 0 ? [] : await catalog.jobs(ahead.slice(0, limit));
  const jobs: CatalogJob[] = [];
  let bytes = 0;
  for (const { job, details } of listed.sort((a, b) => (a.job.id < b.job.id ? -1 : 1))) {
    const whole = history === undefined ? job : { ...job, details: await details(history) };
    const isTooLarge = sizeOf(whole) > MAX_PAGE_BYTES;
    const fitted = isTooLarge ? { ...job, details: withoutDetails("Its definition is too large for Belfry.") } : whole;
    bytes += sizeOf(fitted);
    if (jobs.length > 0 && (bytes > MAX_PAGE_BYTES || Date.now() > stopAt)) break;
    jobs.push(fitted);
  }

  const uses = new Map<string, number>();
  for (const { name } of all) uses.set(name, (uses.get(name) ?? 0) + 1);
  const onPage = new Set(jobs.map(({ id }) => id));
  const shared = all.filter(({ id, name }) => onPage.has(id) && (uses.get(name) ?? 0) > 1);
  return {
    jobs,
    namesakes: [...new Set(shared.map(({ name }) => name))],
    total: chosen.length,
    hasMore: jobs.length < listed.length || ahead.length > limit,
  };
}

function sizeOf(job: CatalogJob): number {
  return Buffer.byteLength(JSON.stringify(job));
}

/** Makes each switch inside its window. One that is too late or too early is left out, and that is no failure. */
async function switchJobs(
  catalog: SchedulerCatalog,
  session: CatalogSession,
  switches: JobSwitch[],
): Promise<CatalogAnswer<"switch">> {
  const stopAt = Date.now() + MAX_WORK_MS;
  const listed = new Map((await catalog.jobs(switches.map(({ id }) => id))).map((each) => [each.job.id, each]));
  const failures: CatalogAnswer<"switch">["failures"] = [];
  for (const change of switches.toSorted((a, b) => a.notBefore - b.notBefore || a.notAfter - b.notAfter)) {
    const found = listed.get(change.id);
    const isNeeded = change.to === "drained" ? found?.job.draining : found?.job.enabled === (change.to === "off");
    if (!found || !isNeeded) continue;
    let now = await catalog.now();
    if (Date.now() + Math.max(0, change.notBefore - now) > stopAt) break;
    for (; now < change.notBefore; now = await catalog.now()) await pause(change.notBefore - now);
    if (now > change.notAfter) continue;
    await found.switch(change).catch((error: unknown) => {
      const failure = session.failureOf(error);
      if (!failure) throw error;
      failures.push({ id: change.id, detail: failure.message });
    });
  }
  return { failures };
}
