import { describe, expect, test } from "vitest";
import { FIXTURES, fixture, on, read } from "./read.js";

// Each date is worked out from the file by the source's own rules. Today is Wednesday 6 January 2027, 12:00 UTC.
const JOBS = {
  "at-time-zone-max-duration.sql": [
    [
      "LAB.FRIDGE_CHECK",
      true,
      [
        ...on("13:15:00", "01-06"),
        ...on("19:00:00", "01-06"),
        ...on("02:45:00", "01-07"),
        ...on("13:15:00", "01-07"),
        ...on("19:00:00", "01-07"),
      ],
    ],
  ],
  "chain.sql": [["MILL_JOB", true, on("05:00:00", "01-07", "01-08", "01-09", "01-10", "01-11")]],
  "dbmsijob-broken.sql": [["JOB_730", false, on("01:35:00", "01-07", "01-08", "01-09", "01-10", "01-11")]],
  "dbmsjob-case.sql": [
    [
      expect.stringMatching(/^DOSE_CHLORINE_/),
      true,
      [...on("05:00:00", "01-07"), ...on("09:00:00", "01-08", "01-09", "01-10"), ...on("05:00:00", "01-11")],
    ],
  ],
  "dbmsjob-toad.sql": [
    [expect.stringMatching(/^PULL_FORECAST_/), true, on("06:00:00", "01-07", "01-08", "01-09", "01-10", "01-11")],
  ],
  "dynamic-names.sql": [],
  "email-notification.sql": [["METER_ROLLUP", true, on("12:00:00", "01-09", "01-11", "01-13", "01-16", "01-18")]],
  "export-window-attributes.sql": [],
  "getddl-disabled-negative-minute.sql": [
    ["CELLAR_SYNC", false, on("19:30:00", "01-06", "01-07", "01-08", "01-09", "01-10")],
  ],
  "getddl-job.sql": [["ORCHARD_TALLY", true, on("03:40:00", "01-07", "01-08", "01-09", "01-10", "01-11")]],
  "getddl-schedule-decimal-comma.sql": [],
  "mysql-lowercase.sql": [["TIDY_BAYS", true, on("01:45:00", "01-07", "01-09", "01-11", "01-13", "01-15")]],
  "mysql-oneline.sql": [
    [
      "ROTATE_SAMPLES",
      true,
      ["01-06T14", "01-07T02", "01-07T14", "01-08T02", "01-08T14"].map((at) => `2027-${at}:00:00Z`),
    ],
  ],
  "mysqldump-events.sql": [
    ["RELEASE_HOLDS", true, ["03", "08", "13", "18", "23"].map((minute) => `2027-01-06T12:${minute}:27Z`)],
    ["RESET_QUOTA", false, on("18:40:00", "01-31", "02-28", "03-31", "04-30", "05-31")],
  ],
  "named-schedules.sql": [],
  "plsql-expression-interval.sql": [
    ["DRAIN_INBOX", true, ["01:30", "03:00", "04:30", "06:00", "07:30"].map((time) => `2027-01-06T12:${time}Z`)],
  ],
  "plsqldeveloper-computed-start.sql": [
    ["CLINIC.RECALL_LETTERS", true, on("07:00:00", "01-07", "01-09", "01-12", "01-14", "01-16")],
  ],
  "sqlcl-program-schedule.sql": [],
  "toad-executable-program.sql": [],
  "toad-window-and-class.sql": [],
};

const from = (name: string, more = "") => read(fixture(name) + more);

describe("what people's tools write", () => {
  test.each(FIXTURES)("%s gives its jobs and their dates", (name) => {
    expect(from(name).jobs.map(({ name, enabled, next }) => [name, enabled, next])).toEqual(JOBS[name]);
  });

  test.each(FIXTURES)("%s reads the same in any encoding, line end and letter case", (name) => {
    const text = fixture(name).replace(/[^\0-~]+/g, "é");
    const wide = Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
    for (const bytes of [wide, Buffer.from(wide).swap16(), Buffer.from(`\ufeff${text}`), Buffer.from(text, "latin1")]) {
      expect(read(bytes)).toEqual(read(text));
    }
    for (const cased of [text.toUpperCase(), text.toLowerCase()]) {
      const dates = ({ jobs }) => jobs.map(({ name, enabled, next }) => [name, enabled, next]);
      expect(dates(read(cased))).toEqual(dates(read(text)));
    }
  });

  test("a body passes through unchanged, and Oracle's restarts and zone are kept", () => {
    const { scripts, series, warnings } = from("getddl-job.sql");
    expect(scripts.ORCHARD_TALLY.program.statement).toBe(
      "begin\n   -- counts yesterday's crates\n   harvest.tally(p_kind => 'PEAR', p_day => sysdate -1);\nexception when others then raise;\nend;",
    );
    expect(series.ORCHARD_TALLY).toMatchObject({
      schedule: { timeZone: "Europe/Dublin", start: "2022-04-12T16:17:09" },
      retry: { attempts: 6, delay: "1s", factor: 10 },
      recover: {},
    });
    expect(warnings).toEqual([expect.stringMatching(/^16: ORCHARD_TALLY: It ran with NLS_TERRITORY='IRELAND', and/)]);
  });

  test("a call in a comment does not apply, and max_run_duration only raises an event", () => {
    const { series, ignored } = from("at-time-zone-max-duration.sql");
    expect(series["LAB.FRIDGE_CHECK"]).toMatchObject({ script: "LAB_FRIDGE_CHECK", maxDuration: "10m" });
    expect(ignored).toEqual([expect.stringMatching(/^16: SELECT/)]);
  });

  test("a chain becomes a script with its steps and rules", () => {
    const { scripts, series } = from("chain.sql");
    expect(scripts.MILL_RUN.program.steps).toEqual({ WEIGH: { script: "WEIGH_PRG" }, GRIND: { script: "GRIND_PRG" } });
    expect(scripts.MILL_RUN.program.rules).toHaveLength(5);
    expect(scripts.MILL_RUN.program.rules[1]).toEqual({
      when: ":weigh.state='SUCCEEDED'",
      do: "AFTER 00:02:00 START grind",
    });
    expect(scripts.WEIGH_PRG.program.procedure).toBe("mill.weigh");
    expect(series.MILL_JOB.script).toBe("MILL_RUN");
  });

  test("notifications keep their recipients, templates and events, also after EXEC with hyphens", () => {
    const [first, second] = Object.values(from("email-notification.sql").notifications);
    expect(first).toMatchObject({
      task: "METER_ROLLUP",
      subject: "Trouble with %job_name% (%event_type%)",
      events: ["JOB_FAILED", "JOB_BROKEN", "JOB_SCH_LIM_REACHED"],
      email: { to: ["oncall@example.com", "dba@example.com"], from: "db@example.com" },
    });
    expect(second).toMatchObject({ email: { to: ["billing@example.com"] } });
  });

  test("a dump's bodies end before the version comment does", () => {
    const { scripts, series, skipped } = from("mysqldump-events.sql");
    expect(scripts.RELEASE_HOLDS.program.statement).toMatch(/^BEGIN\n.*didn't turn up.*MINUTE;\nEND$/s);
    expect(scripts.RESET_QUOTA.program.statement).toBe("UPDATE riders SET free_minutes = 30 * 2");
    expect(series.RELEASE_HOLDS.schedule).toMatchObject({ overlap: true, every: "5 MINUTE" });
    expect(skipped).toEqual([]);
  });

  test("named schedules become calendars that jobs can use", () => {
    const use = "exec dbms_scheduler.create_job('pay', 'wages_day', 'PLSQL_BLOCK', 'pay;')";
    // 31 May is a Monday, and the last working days before it are Friday the 29th and 26th, then the 31st and 30th.
    expect(from("named-schedules.sql", use).jobs[0].next).toEqual(
      on("08:00:00", "01-29", "02-26", "03-31", "04-30", "05-31"),
    );
    const tide = from("getddl-schedule-decimal-comma.sql", `\n/\n${use.replace("wages_day", "tide_table_evenings")}`);
    expect(tide.calendars.TIDE_TABLE_EVENINGS.start).toBe("2024-02-09T19:12:51");
    expect(tide.jobs[0]).toMatchObject({
      timeZone: "Europe/Oslo",
      next: on("17:15:00", "01-06", "01-07", "01-08", "01-09", "01-10"),
    });
  });

  test("a window and a class come in, and an export's attributes change a window", () => {
    const made = fixture("toad-window-and-class.sql");
    expect(read(made)).toMatchObject({
      queues: { SLOW_LANE: { logDays: 14 } },
      windows: { SUNDAY_DAWN: { duration: "5h", priority: "low" } },
      ignored: [expect.stringMatching(/^20: .*resource_plan has no equal/)],
    });
    const changed = read(made.replaceAll("SUNDAY_DAWN", "QUIET_HOURS") + fixture("export-window-attributes.sql"));
    expect(changed.windows.QUIET_HOURS).toMatchObject({ duration: "3h30m", priority: "high" });
    expect(changed.windows.QUIET_HOURS.schedule.rule).toContain("byday=WED");
    expect(from("export-window-attributes.sql").skipped).toHaveLength(6);
  });

  test("an executable keeps its backslashes, with a warning", () => {
    const { scripts, agents, warnings } = from("toad-executable-program.sql");
    expect(scripts.ZIP_TICKET_SCANS).toEqual({
      program: { type: "shell", agent: "LOCAL", executable: "E:\\tools\\pack.exe /src E:\\scans\\" },
    });
    expect(agents).toEqual({ LOCAL: null });
    expect(warnings).toEqual([expect.stringContaining("Windows path")]);
  });

  test("a job whose schedule is in another file says so, and finds it when that file comes later", () => {
    expect(from("sqlcl-program-schedule.sql").skipped).toEqual([
      expect.stringMatching(/^2: .*LIBRARY.OVERDUE_SCH is not in/),
    ]);
    const rest = `begin dbms_scheduler.create_program('lantern_prg', 'STORED_PROCEDURE', 'light', 0, true);
      dbms_scheduler.create_schedule('dusk', null, 'freq=daily;byhour=17;byminute=0;bysecond=0'); end;`;
    const { jobs, series } = from("dynamic-names.sql", rest);
    expect(jobs).toMatchObject([{ name: "LANTERN_JOB", enabled: false }]);
    expect(series.LANTERN_JOB).toMatchObject({ script: "LANTERN_PRG", schedule: { calendar: "DUSK" } });
  });
});
