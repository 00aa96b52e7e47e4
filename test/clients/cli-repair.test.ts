import { describe, expect, test } from "vitest";
import { belfry, json, served, setFetch, typeAtTerminal } from "./cli-harness.js";

/** LOAD runs at 00:30 in Amsterdam, which is the day before in UTC. It has run for 7 and 8 January. */
async function afterTwoNights(script: "note" | "fail") {
  const server = await served();
  await server.script("note");
  await server.script("fail");
  await json(`jobs set LOAD --script ${script} --time 00:30 --zone Europe/Amsterdam -p label=/wrong`);
  await json("jobs set POST --script note --after LOAD");
  await server.advance("1d");
  await server.advance("1d");
  const runs = async (series: string) => (await server.series({ series })).slice(0, 2);
  const attempts = async () => [...(await runs("LOAD")), ...(await runs("POST"))].map(({ attempt }) => attempt);
  return { server, runs, attempts };
}

describe("restart", () => {
  test("one command runs an earlier day again with another value, and its follower after it", async () => {
    const { runs, attempts } = await afterTwoNights("note");
    const command = "restart LOAD --as-of 2027-01-07 -p label=/right";
    expect((await belfry(`${command} --dry-run`)).stdout).toMatch(/LOAD .*2027-01-07 00:30.*\/right.*\nPOST /);
    expect(await attempts()).toEqual([1, 1, 1, 1]);
    await json(command);
    expect(await attempts()).toEqual([2, 1, 2, 1]);
    expect((await runs("LOAD")).map(({ parameters }) => parameters.label)).toEqual(["/right", "/wrong"]);
    const { stdout } = await belfry("show LOAD --as-of 2027-01-07");
    expect(stdout).toMatch(/As of +2027-01-07 00:30:00 \+01:00[\s\S]*1: finished\b.*\n.*\n +label = "\/wrong"/);
  });

  test("a day with no run, or with several, is refused, and a time tells them apart", async () => {
    const { server, runs } = await afterTwoNights("note");
    expect((await belfry("restart LOAD --as-of 2027-01-09")).stderr).toContain("no run as of 2027-01-09 (Europe/Amst");
    expect((await belfry("restart LOAD --as-of tuesday")).stderr).toContain("is not a date");
    const extra = await json("run LOAD --as-of 2027-01-07T15:00");
    await server.idle();
    const [first] = await runs("LOAD");
    expect((await belfry("restart LOAD --as-of 2027-01-07")).stderr).toMatch(RegExp(`${first.id}.*\n +${extra.id}`));
    expect((await json("restart LOAD --as-of", "2027-01-07 00:30:00 +01:00")).id).toBe(first.id);
  });

  test("a name means the last run that started", async () => {
    const { attempts } = await afterTwoNights("fail");
    await json("restart LOAD");
    expect((await attempts()).slice(0, 2)).toEqual([1, 2]);
  });

  test("a warning is a question at a terminal, and only a warning in a script", async () => {
    const { attempts } = await afterTwoNights("fail");
    const warned = { stderr: expect.stringMatching(/Warning: .*follows LOAD/) };
    expect(await belfry("restart POST --as-of 2027-01-07")).toMatchObject({ code: 0, ...warned });
    typeAtTerminal("n\n");
    expect(await belfry("restart POST --as-of 2027-01-08")).toMatchObject({ code: 1, ...warned });
    typeAtTerminal("n\n");
    expect(await belfry("restart --job POST --status error")).toMatchObject({ code: 1, ...warned });
    expect(await attempts()).toEqual([1, 1, 2, 1]);
    typeAtTerminal("y\n");
    expect((await belfry("restart POST --as-of 2027-01-08")).code).toBe(0);
    expect((await belfry("restart POST --as-of 2027-01-08 --yes")).stderr).not.toContain("[y/N]");
    expect(await attempts()).toEqual([1, 1, 2, 3]);
  });

  test("of several tasks, or of a filter, only the roots are restarted", async () => {
    const { runs } = await afterTwoNights("fail");
    const [[load, laterLoad], [post]] = [await runs("LOAD"), await runs("POST")];
    expect((await json("restart --status error --dry-run")).items.sort()).toEqual([load.id, laterLoad.id].sort());
    expect(await json("restart", post.id, load.id)).toMatchObject({ count: 1, items: [load.id] });
  });

  test.each([
    ["restart", "Name a task"],
    ["restart a --status error", "not both"],
    ["restart a b -p x=1", "--parameter is for one task"],
    ["restart --status error --at 2027-02-01", "--at is for one task"],
    ["restart a --dry-run --wait", "cannot be used with"],
    ["resolve a --status finished", "--note"],
  ])("%s is refused", async (line, cause) => {
    await served();
    expect(await belfry(line)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  });
});

test("a failure shows its cause, and can be acknowledged or resolved", async () => {
  const { runs } = await afterTwoNights("fail");
  const [[load], [post]] = [await runs("LOAD"), await runs("POST")];
  expect((await belfry("show", post.id)).stdout).toMatch(RegExp(`Cause +${load.id}`));
  await json("acknowledge LOAD --note seen");
  expect((await json("tasks --status error --no-acknowledged")).items).toHaveLength(2);
  expect((await json("acknowledge --job LOAD")).items).toEqual([load.id]);
  await json("resolve LOAD --as-of 2027-01-07 --status finished --note committed");
  expect((await belfry("show", load.id)).stdout).toMatch(/Resolved .* by ADMIN: committed/);
  expect((await runs("POST")).map(({ status }) => status)).toEqual(["finished", "error"]);
});

describe("logs by a job's name", () => {
  async function withJob(script: string, flags = "") {
    const server = await served();
    await server.script(script, { parameters: [{ name: "lines", type: "number" }] });
    await json(`jobs set LOAD --script ${script} --time 13:00${flags}`);
    return server;
  }

  test("prints the last run that started, over several pages", async () => {
    const server = await withJob("lines", " -p lines=2500");
    expect((await belfry("logs LOAD")).stderr).toContain("has not started");
    await server.advance("2h");
    const { stdout, stderr } = await belfry("logs LOAD");
    expect([stdout.match(/^line/gm)?.length, stderr]).toEqual([2500, ""]);
    expect((await json("logs LOAD --destinations")).items[0].lines).toBeGreaterThan(2499);
  });

  test("does not mix two runs", async () => {
    const server = await withJob("lines", " -p lines=2500");
    await server.advance("2h");
    setFetch(async (url, init) => {
      if (url.includes("cursor=")) await server.advance("1d");
      return server.fetch(url, init);
    });
    expect((await belfry("logs LOAD")).stderr).toContain("Another run of LOAD has started");
  });

  test("-f follows an extra run that is under way, and otherwise waits for the next", async () => {
    const server = await withJob("gate");
    const extra = await json("jobs run LOAD");
    await server.idle();
    const followed: string[] = [];
    setFetch((url, init) => {
      followed.push(...(/tasks\/(\w+)\/output/.exec(url)?.slice(1) ?? []));
      return server.fetch(url, init);
    });
    let following = belfry("logs -f LOAD");
    await server.until(() => followed.includes(extra.id));
    await server.cue(extra);
    expect((await following).stdout).toContain("at the gate");

    const next = await server.task("LOAD");
    following = belfry("logs -f LOAD");
    await server.until(() => followed.includes(next.id));
    await server.advance("1h");
    await server.cue(next);
    expect(await following).toMatchObject({ code: 0, stdout: expect.stringContaining("at the gate") });
  });
});
