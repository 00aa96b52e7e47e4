import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import mysql from "mysql2/promise";
import * as z from "zod";
import { SECOND } from "../../shared/model/clock.js";
import { isInstalled, openSite } from "../contenders/site.js";
import { CLI, startLocalServer } from "../harness/local-server.js";
import { figure, type Report, type Settings, table } from "../harness/report.js";
import { type Scope, scoped } from "../harness/scope.js";

const MAX_MEGABYTES = 500;
const DATABASES = 20;
/** Has the command print its own peak memory in kilobytes, as the last line of its standard error. */
const REPORT_PEAK = 'data:text/javascript,process.on("exit", () => console.error(process.resourceUsage().maxRSS))';

/** Runs `belfry migrate plan` on a real MariaDB with 10,000 events. It reads memory from /proc, so it needs Linux. */
export function migrate(settings: Settings): Promise<Report> {
  const count = settings.small ? 500 : 10_000;
  const goal = { measure: `Planning the migration of ${figure(count)} events`, target: `Under ${MAX_MEGABYTES} MB` };
  return scoped(async (scope) => {
    if (!isInstalled("mariadbd"))
      return { sections: [], targets: [{ ...goal, result: "mariadb-server is not installed", isMet: undefined }] };
    const url = await serveEvents(scope, count);
    const server = await startLocalServer(scope, settings);
    await server.client.definitions("connections").put("SOURCE", { type: "mysql", url, tls: "off" });
    const idle = peakOf(server.pid);

    const start = performance.now();
    const child = scope.spawn(process.execPath, ["--import", REPORT_PEAK, CLI, "migrate", "plan", "SOURCE", "--json"], {
      env: { ...process.env, BELFRY_URL: server.url, BELFRY_TOKEN: server.token },
    });
    const [printed, logged] = await Promise.all([
      ...[child.stdout, child.stderr].map((each) => each && text(each)),
      once(child, "exit"),
    ]);
    const seconds = (performance.now() - start) / SECOND;
    const { jobs } = z
      .object({ jobs: z.array(z.object({ action: z.literal("move") })) })
      .parse(JSON.parse(String(printed)));
    if (jobs.length !== count) throw new Error(`The plan has ${jobs.length} of ${count} jobs.`);

    const [command, local] = [Number(String(logged).trim().split("\n").at(-1)) / 1024, peakOf(server.pid)];
    const head = ["Events", "Seconds", "Peak of the command, MB", "Peak of belfry local, MB", "Its peak before, MB"];
    const result = `${figure(command)} MB in the command, and ${figure(local)} MB in belfry local`;
    return {
      sections: [table("Planning a migration", head, [[count, seconds, command, local, idle]])],
      targets: [{ ...goal, result, isMet: Math.max(command, local) < MAX_MEGABYTES }],
    };
  });
}

/** The most resident memory that the process has had, in megabytes. */
function peakOf(pid: number): number {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;
}

/** Returns the server's URL. No event is due before 2037, so the server runs none. */
async function serveEvents(scope: Scope, count: number): Promise<string> {
  const { folder, port, run, serve } = await openSite(scope);
  const common = ["--no-defaults", `--datadir=${join(folder, "data")}`, "--skip-name-resolve"];
  await run("mariadb-install-db", [...common, "--auth-root-authentication-method=normal", "--skip-test-db"]);
  const listening = ["--bind-address=127.0.0.1", `--port=${port}`, `--socket=${join(folder, "socket")}`];
  await serve(
    "mariadbd",
    [...common, ...listening, "--event-scheduler=ON", "--aria-sync-log-dir=NEVER"],
    /ready for connections/,
  );
  const admin = await mysql.createConnection({ host: "127.0.0.1", port, user: "root" });
  scope.defer(() => admin.end());
  for (let n = 0; n < count; n++) {
    const database = `app${n % DATABASES}`;
    if (n < DATABASES) await admin.query(`create database ${database}`);
    await admin.query(`create event ${database}.load_${n} on schedule every ${1 + (n % 60)} minute
      starts '2037-01-01' + interval ${n} second do begin
        insert into totals select day, sum(amount) from orders where shop = ${n} group by day;
        delete from orders where shop = ${n} and day < now() - interval 90 day;
      end`);
  }
  return `mysql://root@127.0.0.1:${port}`;
}
