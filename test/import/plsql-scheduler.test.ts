import { describe, expect, test } from "vitest";
import { on, read } from "./read.js";

const SCRIPT = `so_script.init_create;
  so_script.parameter_number(p_parameter_name => 'crates', p_parameter_digits => 3, p_parameter_default => '12');
  so_script.parameter_varchar2('fruit', p_parameter_case => 'U');
  so_script.parameter_values_varchar2('PEAR', 'Pears');
  so_script.create_or_replace(p_script_name => 'pack', p_plsql_script_procedure => 'shed.pack',
    p_plsql_create_procedure => true, p_queue_name => 'shed', p_priority => 60, p_priority_updatable => false);`;
const only = (day: string) =>
  ["mon", "tues", "wednes", "thurs", "fri", "satur", "sun"]
    .filter((each) => each !== day)
    .map((each) => `p_${each}day => 'N'`);
const FRIDAYS = `so_task.schedule_create(${only("fri")}, p_schedule_time => '18:30', p_schedule_maximum_tasks => 10); pack;`;
const run = (statements: string) => read(`begin\n${SCRIPT}\n${statements}\nso_task.committasks;\nend;`);
const first = ({ series }) => Object.values(series)[0];

describe("PL/SQL Scheduler", () => {
  test("scripts keep their parameters, locks, grants and queue", () => {
    const { scripts, queues, users, skipped } = run(`so_queue.queue_create_or_replace('shed', p_queue_limit => 2);
      so_script.grant_script('day_shift', 'pack'); so_script.disable_script('pack');`);
    expect(scripts.PACK).toEqual({
      program: { type: "sql", connection: "DATABASE", procedure: "shed.pack" },
      parameters: [
        { name: "crates", type: "number", digits: 3, default: "12" },
        { name: "fruit", type: "string", case: "upper", values: [{ value: "PEAR", display: "Pears" }] },
      ],
      ...{ queue: "SHED", priority: 60, locked: ["priority"], disabled: true, grants: ["DAY_SHIFT"] },
    });
    expect([queues, users, skipped]).toEqual([{ SHED: { limit: 2 } }, { DAY_SHIFT: null }, []]);
  });

  test.each(["pack(30);", "pack(crates => 30);", "so_task.parameter('CRATES', 30); so_task.submit('pack');"])(
    "%s makes a task that runs once, now, and stops at an error",
    (statement) => {
      expect(first(run(statement))).toEqual({
        script: "PACK",
        parameters: { crates: 30 },
        schedule: { timeZone: "UTC" },
        maxFailures: 1,
        labels: { source: "plsql-scheduler" },
      });
    },
  );

  test("day flags, a time and a maximum make a series", () => {
    const result = run(FRIDAYS);
    expect(result.jobs[0].next).toEqual(on("18:30:00", "01-08", "01-15", "01-22", "01-29", "02-05"));
    expect(first(result).schedule.maxRuns).toBe(10);
  });

  test("repeats fill each day, from tomorrow", () => {
    const { jobs } = run(`so_task.schedule_create(p_schedule_date => sysdate + 1, p_schedule_time => '07:00:00',
      p_repeat_number => 9, p_repeat_minutes => 20, p_repeat_till_time => '07:45', p_schedule_maximum_tasks => 5); pack;`);
    expect(jobs[0].next).toEqual(
      ["07T07:00", "07T07:20", "07T07:40", "08T07:00", "08T07:20"].map((at) => `2027-01-${at}:00Z`),
    );
  });

  test("a flow follows the task that was submitted before, with its delay", () => {
    const { jobs, series } = run(`so_task.schedule_create(p_schedule_time => '22'); pack(1);
      so_task.schedule_create(p_flow_wait_for_task_id => so_task.task_submit_id, p_flow_minutes => 5, p_flow_error => 'W'); pack(2);`);
    expect(series[jobs[1].name].flow).toEqual({ after: [jobs[0].name], delay: "5m", onError: "wait" });
    expect(jobs.map(({ next }) => next)).toEqual([on("22:00:00", "01-06"), on("22:05:00", "01-06")]);
  });

  test.each([
    ["schedule_edit(ID, p_date_adjust_days => 1)", ["01-15", "01-22"]],
    ["schedule_edit(ID, p_date_adjust_days => 1, p_reschedule => false)", ["01-09", "01-15"]],
    ["schedule_edit(ID, p_friday => 'N', p_monday => 'Y')", ["01-11", "01-18"]],
    [
      "schedule_edit(ID, p_date_adjust_days => 1, p_reschedule => false); so_task.schedule_edit(ID, p_monday => 'Y')",
      ["01-11", "01-15"],
    ],
    ["schedule_skip(ID, null)", ["01-08", "01-15"]],
    ["schedule_skip(ID, 2)", ["01-22", "01-29"]],
    ["schedule_skip(ID, date '2027-02-01')", ["02-05", "02-12"]],
  ])("%s moves the dates", (call, days) => {
    const { jobs, skipped } = run(`${FRIDAYS} so_task.${call.replaceAll("ID", "so_task.task_submit_id")};`);
    expect([jobs[0].next.slice(0, 2), skipped]).toEqual([on("18:30:00", ...days), []]);
  });

  test.each([
    ["schedule_skip(ID, 3)", ["07T10:00", "07T11:00", "07T12:00", "07T13:00", "08T09:00"]],
    ["schedule_edit(ID, p_date_adjust_days => 1)", ["07T09:00", "07T10:00", "07T11:00", "07T12:00", "07T13:00"]],
  ])("%s among repeats leaves the time at which each day begins", (call, times) => {
    const { jobs } = run(`so_task.schedule_create(p_schedule_time => '9', p_repeat_number => 5, p_repeat_hours => 1,
      p_schedule_maximum_tasks => 9); pack; so_task.${call.replace("ID", "so_task.task_submit_id")};`);
    expect(jobs[0].next).toEqual(times.map((at) => `2027-01-${at}:00Z`));
  });

  test.each([
    ["p_schedule_shift_days => 2, p_schedule_time => '15'", { start: "2027-01-08T15:00:00" }, undefined],
    ["p_schedule_date => date '2020-02-01', p_saturday => 'N'", { start: "2020-02-02T00:00:00" }, true],
    [
      "p_schedule_date => date '2020-02-01', p_schedule_maximum_tasks => 9, p_schedule_historical => 'Y'",
      { start: "2027-01-07T00:00:00", catchUp: true },
      undefined,
    ],
  ])("with %s nothing runs at once", (options, schedule, hold) => {
    const series = first(run(`so_task.schedule_create(${options}); pack;`));
    expect([series.schedule, series.hold]).toEqual([expect.objectContaining(schedule), hold]);
  });

  test.each([
    [1000, true],
    [1001, undefined],
  ])("of %i runs, making all ahead is %s", (runs, precreate) => {
    const result = run(
      `so_task.schedule_create(p_schedule_maximum_tasks => ${runs}, p_schedule_precreate_tasks => 'Y'); pack;`,
    );
    expect([first(result).schedule.precreate, result.warnings.length]).toEqual([precreate, precreate ? 0 : 1]);
  });

  test("a follower recurs with its leader, whatever its own maximum, and a flow can be copied", () => {
    const { jobs, series, skipped } = run(`${FRIDAYS} :head := so_task.task_submit_id;
      so_task.schedule_create(p_flow_wait_for_task_id => :head, p_flow_minutes => 5, p_schedule_maximum_tasks => 10); pack(2);
      so_task.schedule_create(p_schedule_time => '22', p_copy_flow_from_task => :head); pack(3);`);
    expect(jobs[1].next.slice(0, 2)).toEqual(on("18:35:00", "01-08", "01-15"));
    expect(series[jobs[3].name]).toMatchObject({ parameters: { crates: 2 }, flow: { after: [jobs[2].name] } });
    expect([jobs[3].next, skipped]).toEqual([on("22:05:00", "01-06"), []]);
  });

  test("another call between a schedule and its submit does not take the schedule", () => {
    const { jobs, skipped } = run(FRIDAYS.replace("pack;", "say('packing'); pack;"));
    expect(jobs).toMatchObject([{ name: run(FRIDAYS).jobs[0].name, next: run(FRIDAYS).jobs[0].next }]);
    expect(skipped).toEqual([expect.stringContaining("SAY")]);
  });

  test("a call of a stored script's name submits it only in a file of this scheduler", () => {
    const existing = { scripts: { PACK: { program: { type: "procedure", name: "pack" } } } };
    const count = (text) => read(text, {}, existing).jobs.length;
    expect([count("exec pack;"), count("exec pack;\nexec so_task.committasks;")]).toEqual([0, 1]);
  });

  test("two owners can each have a script of one name, and one that is made again keeps its name", () => {
    const make = (name) => `exec so_script.create_or_replace('sweep', p_plsql_script_procedure => '${name}')`;
    const statements = [
      "connect ann",
      make("a"),
      "exec so_script.delete_script('sweep')",
      make("b"),
      "connect bob",
      make("c"),
    ];
    const { scripts, series } = read([...statements, "exec so_task.submit('sweep', 'ann')"].join("\n"));
    expect(scripts).toMatchObject({
      SWEEP: { program: { procedure: "b" } },
      BOB_SWEEP: { program: { procedure: "c" } },
    });
    expect(first({ series }).script).toBe("SWEEP");
  });

  test("checks are called ahead of the procedure, where the database is Oracle", () => {
    const text = `begin so_script.parameter_boolean('wet', p_parameter_check_procedure => 'shed.is_dry');
      so_script.parameter_number('n', p_parameter_check_procedure => 'early', p_parameter_check_runtime => false);
      so_script.create_or_replace('pack', p_plsql_script_procedure => 'shed.pack', p_plsql_check_procedure => 'shed.vet'); end;`;
    const { scripts, warnings, skipped } = read(text);
    const all = "(wet => (:wet = 1), n => :n);";
    const calls = `  shed.is_dry(wet => (:wet = 1));\n  shed.vet${all}\n  shed.pack${all}`;
    expect(scripts.PACK.program.statement).toBe(`begin\n${calls}\nend;`);
    expect([warnings.length, skipped]).toEqual([2, [expect.stringMatching(/^2: .*early is left out/)]]);
    const elsewhere = read(text, {}, { connections: { DATABASE: { type: "mysql" } } });
    expect([elsewhere.scripts.PACK.program.procedure, elsewhere.skipped.length]).toEqual(["shed.pack", 3]);
  });

  test("a task can be held, given other values and deleted through a bind variable", () => {
    const edited = `${FRIDAYS} :t := so_task.task_submit_id; so_task.schedule_edit(:t, p_task_status => 'H');
      so_task.parameters_init; so_task.parameter('crates', p_value_number => 4); so_task.parameters_change(:t);`;
    expect(first(run(edited))).toMatchObject({ hold: true, parameters: { crates: 4 } });
    expect(run(`${edited} so_task.task_delete(:t);`).jobs).toEqual([]);
  });

  test.each([
    ["so_task.schedule_create(p_colour => 1); pack;", "no parameter p_colour"],
    ["so_task.schedule_create(p_flow_wait_for_task_id => 1); pack;", "not a task that these files submit"],
    ["so_task.schedule_create(p_schedule_priority => 1); pack;", "locks priority"],
    ["pack(1234);", "digits"],
    ["so_task.parameter('crates', p_count => 1); so_task.submit('pack');", "parameter on line"],
    ["so_task.schedule_create(p_overtime_indication => 'Y', p_overtime_hours => 1); pack;", "not one of N, P, E"],
    ["so_task.schedule_create(p_schedule_time => '9');", "No submit"],
    ["shed.pack(3);", "not a scheduler call"],
  ])("%s is listed and makes no task", (statements, reason) => {
    const { jobs, skipped } = run(statements);
    expect([jobs, skipped.at(-1)]).toEqual([[], expect.stringContaining(reason)]);
  });
});
