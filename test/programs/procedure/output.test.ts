import { describe, expect, test, vi } from "vitest";
import { runOnGroup } from "../../../shared/programs/group/index.js";
import { createMask } from "../../../shared/programs/supervisor/mask.js";
import { complete, KILL, MemoryChannel, poolOf, START, start, until } from "./harness.js";

const hosts = poolOf(String.raw`
  import { execSync } from "node:child_process";
  import { once } from "node:events";
  import { writeSync } from "node:fs";

  export function regions(_, run) {
    for (const region of ["north", "south"]) {
      run.output("open " + region);
      const report = run.createDestination(region);
      run.output("first", report);
      run.redirectConsole(report);
      console.log("second, %s", region);
      run.output("still here");
      console.error("third");
      run.output("fourth", run.getDestination(region));
      run.redirectConsole();
      console.log("closed " + region);
    }
    run.createDestination("rejects");
  }
  export function quiet(_, run) {
    run.disableConsole();
    console.log("dropped");
    run.output("kept");
    run.enableConsole();
    process.stdout.write("one ");
    process.stdout.write("line");
    run.flushConsole();
    process.stderr.write("no line end");
  }
  export function shapes(_, run) {
    run.outputBox("Month\nend");
    run.output();
    run.output("a\r\n\nb\n");
    run.output({ rows: 3 });
  }
  export function misuse(_, run) {
    const attempts = [
      () => run.createDestination(""), () => run.createDestination(), () => run.createDestination("x".repeat(101)),
      () => run.getDestination("nowhere"), () => run.output("x", 7), () => run.outputBox("x", {}),
      () => run.redirectConsole(7), () => run.progress(NaN, 3), () => run.createDestination("x".repeat(100)),
    ];
    for (const attempt of attempts) try { attempt(); run.output("accepted"); } catch (error) { run.output(error.code); }
  }
  export function below() {
    execSync("echo from a shell; echo its stderr >&2", { stdio: "inherit" });
    writeSync(1, "from the descriptor");
  }
  export function long(_, run) {
    run.output("é".repeat(3_000_000));
    run.output("x".repeat(32_000));
    execSync("head -c 3000000 /dev/zero | tr '\\0' y", { stdio: "inherit" });
  }
  export function flood({ lines }, run) {
    for (let n = 1; n <= lines; n++) n % 2 ? run.output("line " + n) : console.log("line " + n);
  }
  export function leak({ pin, key }, run) {
    run.output("pin=" + pin, "for " + pin);
    console.log(JSON.stringify({ pin, key }), { pin });
    run.output("https://bank.example/?p=" + encodeURIComponent(pin) + "&" + new URLSearchParams({ q: pin }));
    for (const line of key.split("\n")) console.log(line);
    for (const letter of pin) process.stdout.write(letter);
    run.flushConsole();
    run.output("x".repeat(31_980) + pin + "y".repeat(100));
    throw Object.assign(new Error("z".repeat(1995) + pin), { code: pin });
  }
  export async function counts({ done }, run) {
    run.progress(done, 60);
    run.outputProgress();
    await once(run.signal, "abort");
    run.progress(60, 60);
  }
`);

test("output and a redirected console reach their destinations in order", async () => {
  const { channel } = await complete(hosts, "regions");
  expect({ ...channel.output, output: channel.body }).toEqual({
    output: ["open north", "still here", "closed north", "open south", "still here", "closed south"],
    north: ["first", "second, north", "third", "fourth"],
    south: ["first", "second, south", "third", "fourth"],
    rejects: [],
  });
});

test("the console can be disabled, enabled and flushed", async () => {
  expect((await complete(hosts, "quiet")).channel.body).toEqual(["kept", "one line", "no line end"]);
});

test("boxes, blank lines, several lines and objects are written as they look", async () => {
  const box = ["*********", "*       *", "* Month *", "* end   *", "*       *", "*********"];
  expect((await complete(hosts, "shapes")).channel.body).toEqual([...box, "", "a", "", "b", "{ rows: 3 }"]);
});

test("a bad destination gets the manual's code", async () => {
  const codes = [10069, 10069, 10070, 10071, 10072, 10072, 10072].map((code) => `OSC-${code}`);
  expect((await complete(hosts, "misuse")).channel.body).toEqual([...codes, "invalid-progress", "accepted"]);
});

test("what subprocesses print is kept", async () => {
  const { body } = (await complete(hosts, "below")).channel;
  expect(body.toSorted()).toEqual(["from a shell", "from the descriptor", "its stderr"]);
});

test("a line over 32,000 bytes is cut between characters, with a marker", async () => {
  const { body } = (await complete(hosts, "long")).channel;
  const expected = ["x".repeat(32_000), `${"y".repeat(31_989)} [line cut]`, `${"é".repeat(15_994)} [line cut]`];
  expect(body.toSorted()).toEqual(expected);
});

test("a short task costs one write", async () => {
  await hosts.warm();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  try {
    expect((await complete(hosts, "flood", { parameters: { lines: 20 } })).channel.writes).toBe(1);
  } finally {
    vi.useRealTimers();
  }
});

test("100,000 lines from a synchronous loop arrive in order, in batches of bounded size", async () => {
  const channel = new MemoryChannel();
  const write = vi.spyOn(channel, "write");
  await complete(hosts, "flood", { parameters: { lines: 100_000 }, channel });
  expect(channel.body).toEqual(Array.from({ length: 100_000 }, (_, n) => `line ${n + 1}`));
  expect(channel.writes).toBeLessThan(1000);
  expect(Math.max(...write.mock.calls.map(([, lines]) => lines.length))).toBeLessThan(5000);
});

test("a source is told to wait while the channel is behind", async () => {
  const channel = new MemoryChannel();
  let added = 0;
  let furthestAhead = 0;
  const write = channel.write.bind(channel);
  channel.write = async (destination, lines) => {
    await new Promise(setImmediate);
    furthestAhead = Math.max(furthestAhead, added - channel.lines.length);
    await write(destination, lines);
  };
  await complete(hosts, "", {
    channel,
    program: { type: "lambda", functionArn: "arn" },
    executors: {
      lambda: async ({ output, drained }) => {
        for (; added < 5000; added++) {
          output("x".repeat(1000));
          await drained();
        }
        return { status: "finished" };
      },
    },
  });
  expect(channel.body).toHaveLength(5000);
  expect(furthestAhead).toBeLessThan(500);
});

describe("secrets", () => {
  test("are masked in every form, in output, destination names and the error", async () => {
    const pin = 'Zq9 "w\\Kx&é';
    const key = "-----BEGIN-----\nZq9middle\n-----END-----";
    const { outcome, channel } = await complete(hosts, "leak", { parameters: { pin, key }, secrets: [pin, key, ""] });
    expect(JSON.stringify([outcome, channel.output])).not.toMatch(/Zq9|BEGIN/);
    expect(channel.output["for ********"]).toEqual(["pin=********"]);
    expect(channel.body.slice(0, 2)).toEqual([
      `{"pin":"********","key":"********"} { pin: '********' }`,
      "https://bank.example/?p=********&q=********",
    ]);
    expect(outcome).toEqual({ status: "error", error: { code: "********", message: `${"z".repeat(1995)}*****` } });
  });

  test("that a database has cut short leave nothing of their start", () => {
    const secret = `https://hooks.example/${"Zq9x".repeat(20)}`;
    const text = `Failing row contains (1, ${secret.slice(0, 64)}...). See https://hooks.example/help`;
    expect(createMask([secret])(text)).toBe("Failing row contains (1, ********...). See https://hooks.example/help");
  });

  test("that overlap leave nothing of either", () => {
    expect(createMask(["abcd", "cdef", ".*"])("1 abcdef 2 .* 3")).toBe("1 ******** 2 ******** 3");
  });
});

test("progress gives percentage, time left and expected end; heartbeats carry it, the last value too", async () => {
  const task = start(hosts, "counts", { parameters: { done: 25 }, startedAt: START - 25_000, timeZone: "UTC" });
  expect(await task.shows("25/")).toBe("25/60 (42%) after 25s, 35s left, until 2027-01-04 08:00:35 UTC");
  await task.signal({ stop: KILL });
  await task.outcome;
  expect(task.channel.heartbeats).toEqual([
    { done: 25, total: 60, startedAt: START - 25_000, at: START },
    { done: 60, total: 60, startedAt: START - 25_000, at: START + 1000 },
  ]);
});

describe("a channel that fails", () => {
  const down = new Error("Unreachable");

  test("gets each line once when it is back", async () => {
    const channel = new MemoryChannel();
    const write = vi.spyOn(channel, "write").mockRejectedValue(down);
    const task = start(hosts, "flood", { parameters: { lines: 2 }, channel });
    await until(() => write.mock.calls.length >= 3);
    write.mockRestore();
    await task.clock.advance(250);
    expect(await task.outcome).toEqual({ status: "finished" });
    expect(channel.body).toEqual(["line 1", "line 2"]);
  });

  test("for good does not lose the result", async () => {
    const channel = new MemoryChannel();
    const write = vi.spyOn(channel, "write").mockRejectedValue(down);
    const task = start(hosts, "flood", { parameters: { lines: 20_000 }, channel });
    await until(() => write.mock.calls.length >= 3);
    await task.clock.advance(60_000);
    expect(await task.outcome).toEqual({ status: "finished" });
  });

  test("by hanging does not keep the result past the deadline", async () => {
    const channel = new MemoryChannel();
    const write = vi.spyOn(channel, "write").mockReturnValue(new Promise(() => {}));
    const verdict = { cause: "flow", action: "pass", detail: "" } as const;
    const task = start(hosts, "", { verdict, channel, deadline: START + 900_000 });
    await until(() => write.mock.calls.length > 0);
    await task.clock.advance(897_000);
    expect(await task.outcome).toEqual({ status: "passed" });
  });

  test("while a procedure waits to write does not keep its stop past the deadline", async () => {
    const channel = new MemoryChannel();
    const write = vi.spyOn(channel, "write").mockReturnValue(new Promise(() => {}));
    const task = start(hosts, "flood", { channel, parameters: { lines: 10_000_000 }, deadline: START + 900_000 });
    await until(() => write.mock.calls.length > 0);
    for (const seconds of [880, 5, 12]) await task.clock.advance(seconds * 1000);
    expect(await task.outcome).toMatchObject({ status: "error", error: { code: "time-limit" } });
  });

  test("to submit a member's child is asked again, so the group's task does not fail", async () => {
    const channel = new MemoryChannel();
    channel.childStatus = "finished";
    vi.spyOn(channel, "submit").mockRejectedValueOnce(down);
    const program = { type: "group" as const, members: ["NORTH", "SOUTH"] };
    const { outcome } = await complete(hosts, "", { program, channel, executors: { group: runOnGroup } });
    expect(outcome).toEqual({ status: "finished" });
    expect(channel.submitted.map(({ request }) => request)).toEqual([{ member: "NORTH" }, { member: "SOUTH" }]);
  });

  test("to heartbeat is asked again, and the kill still arrives", async () => {
    const task = start(hosts, "counts", { parameters: { done: 1 } });
    vi.spyOn(task.channel, "heartbeat").mockRejectedValueOnce(down);
    await task.shows("1/60");
    await task.signal({ stop: KILL });
    await task.clock.advance(1000);
    expect(await task.outcome).toEqual(KILL);
  });
});
