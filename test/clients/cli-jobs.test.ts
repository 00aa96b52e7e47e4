import { describe, expect, test } from "vitest";
import { belfry, fileWith, json, served, typeAtTerminal } from "./cli-harness.js";

async function withJobs() {
  const server = await served();
  await server.script("note");
  await server.script("fail");
  await json("jobs set LOAD --script note --time 02:00 --zone Europe/Amsterdam --label app=billing --label a.b/c=d=e");
  await json("jobs set POST --script note --after LOAD --require all --label app=billing");
  await json("jobs set FIX --script fail");
  return server;
}

const names = async (line: string, ...more: string[]) => (await json(line, ...more)).items.map(({ name }) => name);

test("resources, dispatch and containers have flags, and are shown", async () => {
  const server = await served();
  await server.script("note");
  await server.put("/agents/far", {});
  await json("resources set LEDGER");
  await json("resources set CPU --units 4");
  await json("jobs set LOAD --script note --resource ledger=1 --resource CPU=2");
  expect((await json("jobs set LOAD --resource cpu=all")).resources).toEqual({ LEDGER: 1, CPU: "all" });
  expect((await belfry("jobs show LOAD")).stdout).toContain("resources.CPU = all");
  expect((await json("jobs set LOAD --unset resources.cpu")).resources).toEqual({ LEDGER: 1 });
  expect((await belfry("submit note --resource CPU=some")).stderr).toContain("NAME=all");

  await json("queues set FAST --dispatch direct");
  expect((await belfry("queues")).stdout).toMatch(/^FAST .* direct/m);
  await json("scripts set note --program-agent far");
  const { program } = await json("scripts set note --program-run-on container");
  expect(program).toEqual({ type: "procedure", name: "note", runOn: "container" });
  expect((await belfry("capacity")).stdout).toMatch(/Runners +0 of \d+ in use/);
});

describe("listing", () => {
  test("the table has each job's state, last result, next run and schedule in words", async () => {
    const server = await withJobs();
    await json("jobs set PAID --script note --trigger-pattern", '{"source":["shop"]}');
    await json("jobs run FIX");
    await server.idle();
    const { stdout } = await belfry("jobs");
    expect(stdout).toMatch(/^FIX +enabled +error +No schedule$/m);
    expect(stdout).toMatch(/^LOAD +enabled +2027-01-07 01:00:00 UTC .* at 02:00 \(Europe\/Amsterdam\)$/m);
    expect(stdout).toMatch(/^POST .*app=billing +After LOAD$/m);
    expect(stdout).toMatch(/^PAID .*On an event that matches .*shop/m);
    expect((await belfry("jobs show FIX")).stdout).toMatch(/Recent +AS OF.*\n +2027-01-06 12:00:00 UTC +error/);
    expect(await names("jobs --last-status error")).toEqual(["FIX"]);
  });

  test("a word, labels and a script narrow it, and the total is of all pages", async () => {
    await withJobs();
    expect(await names("jobs oa")).toEqual(["LOAD"]);
    expect(await names("jobs list --search o")).toEqual(["LOAD", "POST"]);
    expect(await names("jobs --label app=billing --label a.b/c=d=e")).toEqual(["LOAD"]);
    expect(await names("jobs --script fail --state enabled")).toEqual(["FIX"]);
    expect(await json("jobs -n 1")).toMatchObject({ total: 3, items: [{ name: "FIX" }] });
  });
});

test("set changes only what is given, a file replaces all, and rename keeps the flow", async () => {
  await withJobs();
  const changed = await json("jobs set LOAD --missed latest -p times=3 --remove-label a.b/c --label team=ops");
  expect(changed).toMatchObject({ schedule: { missed: "latest", days: { time: "02:00" } }, parameters: { times: 3 } });
  expect(changed.labels).toEqual({ app: "billing", team: "ops" });
  expect((await belfry("jobs set LOAD --priority 9 --if-match 1")).code).toBe(1);
  await json("jobs rename LOAD NIGHTLY");
  expect((await json("jobs show POST")).flow).toMatchObject({ after: ["NIGHTLY"], require: "all" });
  expect((await json("jobs set NIGHTLY -f", fileWith("job.yaml", "script: note"))).labels).toEqual({});
  expect((await json("jobs set NEW --script note --remove-label x --unset comment")).labels).toEqual({});
});

test("labels are given at submit and edit, and filter tasks, the log and notifications", async () => {
  const server = await withJobs();
  const { id } = await json("submit note --at 2027-02-01 --label a=1,b=2");
  expect((await json("edit --remove-label a --label c=3", id)).labels).toEqual({ b: "2", c: "3" });
  await server.advance("30d");
  expect((await json("tasks --label c=3")).items).toMatchObject([{ id }]);
  expect((await json("log --label c=3 --type task.finished")).items).toMatchObject([{ subject: id }]);
  const topic = "arn:aws:sns:eu-west-1:123456789012:ops";
  const notification = await json("notifications set OPS --label c=3 --events job.missed --sns-topic-arn", topic);
  expect(notification).toMatchObject({ label: ["c=3"], events: ["job.missed"] });
});

describe("acting on many", () => {
  test("a job that was held first stays held when its whole queue is disabled and enabled", async () => {
    await withJobs();
    const { queue } = await json("hold LOAD");
    const { stderr } = await belfry("jobs disable --queue", queue);
    expect(stderr).toContain(`belfry jobs enable --reason 'queue ${queue}'`);
    expect((await belfry("jobs enable --queue", queue)).stderr).toContain("different-reasons");
    expect((await json("jobs enable --reason", `queue ${queue}`)).items).toEqual(["FIX", "POST"]);
    expect(await names("jobs --state disabled")).toEqual(["LOAD"]);
    await json("jobs disable FIX --reason other");
    expect((await json("jobs enable --all --any-reason")).count).toBe(2);
  });

  test("one job is disabled until a time in its zone, and enabled only by its own reason", async () => {
    await withJobs();
    const { disabled } = await json("jobs disable LOAD --reason upgrade --until 2027-01-09T08:00");
    expect(disabled).toMatchObject({ reason: "upgrade", until: "2027-01-09T07:00:00Z" });
    expect((await json("jobs enable LOAD --reason other")).count).toBe(0);
    expect((await json("jobs enable LOAD --missed latest")).state).toBe("enabled");
  });

  test.each(["disable LOAD", "disable --all", "delete LOAD", "delete --search o", "run FIX", "run --all"])(
    "%s --dry-run changes nothing",
    async (line) => {
      const server = await withJobs();
      const before = await json("jobs");
      expect((await belfry(`jobs ${line} --dry-run`)).stdout).toMatch(/^would/i);
      await server.idle();
      expect(await json("jobs")).toEqual(before);
    },
  );

  test("deleting by a filter asks first at a terminal", async () => {
    await withJobs();
    typeAtTerminal("\n");
    expect(await belfry("jobs delete --search o")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("2 jobs"),
    });
    expect((await json("jobs delete --search o --yes")).items).toEqual(["LOAD", "POST"]);
    expect(await json("jobs delete FIX")).toEqual({ deleted: "FIX" });
  });
});

test("what would be ignored or select too much is refused", async () => {
  await withJobs();
  const before = await json("jobs");
  for (const [line, cause] of [
    ["jobs disable", "Name a job"],
    ["jobs disable --reason x", "Name a job"],
    ["jobs delete LOAD --all", "not both"],
    ["jobs --script fail delete --all", '--script must come after "delete"'],
    ["jobs delete --all --label ", "key=value"],
    ["jobs run --all -p times=1", "--parameter is for one job"],
    ["jobs delete LOAD --dry-run --if-match 1", "--if-match"],
    ["jobs disabel LOAD", 'no command "disabel"'],
    ["jobs --state disabld", "disabled"],
    ["jobs set NEW --time 02:00", "Give --script"],
    ["jobs set LOAD", "Say what to change"],
    ["jobs set LOAD --label app", "--label takes"],
    ["jobs backfill LOAD --from 2027-01-01", "--to"],
    ["jobs backfills LOAD --wait", "id"],
    ["logs FIX", "has no run"],
  ]) {
    expect(await belfry(line), line).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
  expect(await json("jobs")).toEqual(before);
});

describe("backfill", () => {
  test("lists its dates in a dry run, and waits for them", async () => {
    await withJobs();
    const range = "jobs backfill LOAD --from 2027-01-01 --to 2027-01-02";
    expect((await belfry(`${range} --newest-first --dry-run`)).stdout).toMatch(
      /2 dates.\n {2}2027-01-02 02:00:00 \+01/,
    );
    expect(await json(`${range} --limit 2 --followers --wait`)).toMatchObject({ status: "finished", finished: 2 });
    expect((await json("tasks --job POST --status finished")).items).toHaveLength(2);
    expect((await belfry("jobs backfills LOAD")).stdout).toMatch(/finished .* 2 of 2 dates/);
  });

  test("a failed date and a cancel show in the exit code", async () => {
    const server = await withJobs();
    await json("jobs set FIX --time 03:00");
    expect((await belfry("jobs backfill FIX --from 2027-01-01 --to 2027-01-01 --wait")).code).toBe(2);
    await server.patch("/settings", { paused: true });
    const { id } = await json("jobs backfill FIX --from 2027-01-01 --to 2027-01-03 --redo failed");
    expect((await json("jobs cancel-backfill FIX", id)).status).toBe("cancelled");
    expect((await belfry("jobs backfills FIX --wait", id)).code).toBe(3);
  });
});
