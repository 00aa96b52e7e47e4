import { execFileSync } from "node:child_process";
import { tmpdir } from "node:os";
import { describe, expect, test } from "vitest";
import { on, read } from "./read.js";

const crontab = (text: string, name = "jobs.txt", options = {}, existing?: object) =>
  read(text, options, existing, name);
const output = ({ scripts }) =>
  execFileSync("/bin/sh", ["-c", Object.values(scripts)[0].program.script], {
    env: { HOME: tmpdir(), PATH: process.env.PATH },
  }).toString();

describe("crontabs", () => {
  test("each line is a shell script on a cron schedule, in the zone that is set above it", () => {
    const { jobs, series, skipped } = crontab(`# m h dom mon dow command
MAILTO=ops@example.com
30 2 * * mon /opt/bin/backup.sh --full
CRON_TZ=Asia/Tokyo
@daily cd /srv && ./rotate
@reboot /opt/bin/warm
61 * * * * never`);
    expect(jobs).toMatchObject([
      { name: expect.stringMatching(/^BACKUP_/), next: on("02:30:00", "01-11", "01-18", "01-25", "02-01", "02-08") },
      { name: expect.stringMatching(/^ROTATE_/), next: on("15:00:00", "01-06", "01-07", "01-08", "01-09", "01-10") },
    ]);
    expect(series[jobs[0].name].schedule.overlap).toBe(true);
    expect(skipped.map((line) => line.slice(0, 2))).toEqual(["2:", "6:", "7:"]);
  });

  test("settings are plain text, and % starts the input, as in cron", () => {
    expect(output(crontab(`NOTE = "it's $HOME"\n* * * * * echo "$NOTE" 5\\%; cat%one%two`))).toBe(
      "it's $HOME 5%\none\ntwo\n",
    );
  });

  test("a system crontab's user is no part of the command", () => {
    const result = crontab("0 1 * * * backup echo hello", "/etc/cron.d/nightly");
    expect([output(result), result.warnings]).toEqual(["hello\n", [expect.stringContaining("not as backup")]]);
  });

  test("a command with a password is sealed, and the report does not show it", () => {
    const { scripts, ...rest } = crontab(
      "0 1 * * * PGPASSWORD=tulip psql -c vacuum\n0 2 * * * mysqldump -u app -ptulip shop",
    );
    expect(Object.values(scripts).map(({ sealed }) => sealed)).toEqual([true, true]);
    expect(JSON.stringify(rest)).not.toMatch(/tulip/i);
  });

  test("a first word that may be a user is warned of, and holds the job if a command follows it", () => {
    const line = "15 4 * * * deploy cd /srv/site && bin/sweep";
    const doubt = [expect.stringMatching(/DEPLOY_\w+ .* format is in doubt.*--format/)];
    expect(crontab(line)).toMatchObject({ jobs: [{ enabled: false }], warnings: doubt });
    expect(crontab("15 4 * * * deploy site")).toMatchObject({ jobs: [{ enabled: true }], warnings: doubt });
    for (const sure of [
      crontab(line, "jobs.txt", { format: "crontab" }),
      crontab(`${line}\n0 1 * * * /opt/run now`),
      crontab("15 4 * * * nice /usr/bin/sweep"),
    ]) {
      expect([sure.jobs[0].enabled, sure.warnings]).toEqual([true, []]);
    }
  });

  test.each([
    ["-n", true],
    ["-q -n", true],
    ["-s", undefined],
    ["-nsq", undefined],
  ])("the options %s are no part of the command, and overlap is %s", (options, overlap) => {
    for (const result of [
      crontab(`0 4 * * * ${options} echo hello`),
      crontab(`-0 4 * * * root ${options} echo hello`),
    ]) {
      expect([output(result), Object.values(result.series)[0].schedule.overlap]).toEqual(["hello\n", overlap]);
    }
  });

  test.each([
    ["0 0 4 * * * /opt/run", "more time fields"],
    ["0 4 * * ? 2027 /opt/run", "more time fields"],
    ["0 0 4 ? * MON-FRI * /opt/run", "more time fields"],
    ["0 0 4 * * sun /opt/run", "more time fields"],
    ["0 4 * * * -x /opt/run", "only the options"],
    ["0 4 * * * -n", "Expected a command"],
    ["45~15 4 * * * /opt/run", "must run upwards"],
    ["@every 5m /opt/run", "five fields"],
  ])("%s is a job that did not come in: %s", (line, cause) => {
    const { skipped, summary } = crontab(line, "a.cron");
    expect(skipped).toEqual([expect.stringContaining(cause)]);
    expect(summary).toEqual({ asTheyWere: 0, needALook: 0, notImported: 1, otherSkipped: 0 });
  });

  test.each([
    ["15~45", /^(1[5-9]|[23]\d|4[0-5]) 4 /],
    ["~", /^[1-5]?\d 4 /],
    ["0~59/10", /^\d-59\/10 4 /],
  ])("the random minute %s becomes a fixed one, with a warning", (minute, expected) => {
    const { series, warnings } = crontab(`${minute} 4 * * * /opt/run`);
    const { cron } = Object.values(series)[0].schedule;
    expect(cron).toMatch(expected);
    expect(warnings).toEqual([expect.stringContaining(`chose "${cron}"`)]);
  });

  test.each(["/opt/run", "PGPASSWORD=tulip psql"])("%s is one job for each agent, in every import", (command) => {
    const scripts = {};
    const load = (agent: string) => {
      const result = crontab(`0 4 * * * ${command}`, "a.cron", { agent }, { scripts });
      for (const [name, body] of Object.entries(result.scripts))
        scripts[name] = body.sealed ? { ...body, program: { type: "shell" } } : body;
      return result.jobs[0].name;
    };
    const names = ["ONE", "LOCAL", "TWO"].map(load);
    expect(new Set(names).size).toBe(3);
    expect(["ONE", "LOCAL", "TWO"].map(load)).toEqual(names);
  });
});
