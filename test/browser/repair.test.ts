import { expect, test } from "vitest";
import {
  button,
  confirm,
  expectUsable,
  faultAt,
  field,
  hasStatus,
  LATER,
  region,
  sees,
  useConsole,
  visit,
} from "./browser.js";

const belfry = useConsole();
const { open } = belfry;

/** Runs the job NAME for a past date, where it fails and takes its two followers with it. */
async function failedFlow(name: string, script = "LOAD") {
  const { jobs, tasks } = belfry.api;
  await jobs.put(name, { script, schedule: { ...LATER, cron: "0 9 * * *" }, labels: { flow: name } });
  await jobs.put(`${name}_BOOK`, { script: "NOTHING", flow: { after: [name] }, labels: { flow: name } });
  await jobs.put(`${name}_REPORT`, { script: "NOTHING", flow: { after: [`${name}_BOOK`] }, labels: { flow: name } });
  const load = await jobs.run(name, { asOf: "2024-03-05T09:00", followers: true });
  const flow = (await tasks.flow(load.id)).tasks;
  const [book, report] = ["_BOOK", "_REPORT"].map((end) => flow.find(({ series }) => series === name + end)?.id ?? "");
  await tasks.wait(report);
  return { load: load.id, book, report };
}

test.each([
  ["light", 1280],
  ["dark", 390],
] as const)(
  "a failure is followed to its cause and restarted with another value (%s, %i pixels)",
  async (colorScheme, width) => {
    const { load, report } = await failedFlow(`PATH_${width}`);
    const page = await open(`/tasks/${report}`, { colorScheme, width });
    await page.getByRole("link", { name: `Open the cause, ${load}` }).click();
    await sees(page, "There is no file in /wrong");
    await button(page, "Restart").click();
    await sees(page.getByRole("dialog"), "Tue 5 Mar 2024, 09:00 CET");
    await field(page, "path").fill("/right");
    for (const text of ["/right", `PATH_${width}_REPORT`]) await sees(region(page, "Will run again"), text);
    await expectUsable(page);
    await confirm(page, "Restart");
    await button(page, /_REPORT Finished/).waitFor();
    await button(page, "Attempts").click();
    const rows = await page.getByRole("table", { name: "Attempts" }).locator("tbody tr").allInnerTexts();
    expect(rows).toEqual([
      expect.stringMatching(/2024-03-04.*\/right/s),
      expect.stringMatching(/2024-03-04.*\/wrong/s),
    ]);
    await expectUsable(page);
  },
);

test("a follower of a failed task is restarted only after its warning is accepted", async () => {
  const { book } = await failedFlow("WARNED");
  const page = await open(`/tasks/${book}`);
  await button(page, "Restart").click();
  await sees(page.getByRole("dialog"), "It follows WARNED");
  await button(page.getByRole("dialog"), "Restart").click();
  await sees(page, "Read the warning");
  await expectUsable(page);
  expect((await belfry.api.tasks.get(book)).attempt).toBe(1);
  await field(page, "Restart anyway").check();
  await confirm(page, "Restart");
  await hasStatus(page, "Finished");
});

test("restarting a whole selection runs the followers after their root, and shows ids that can be pasted", async () => {
  const { load, book, report } = await failedFlow("ALL", "FAILS_ONCE");
  const page = await open("/tasks?label=flow=ALL&status=error");
  await field(page, "Select all on this page").check();
  expect((await page.locator("main .id").allInnerTexts()).sort()).toEqual([load, book, report].sort());
  await expectUsable(page);
  await button(page, "Restart").click();
  await sees(region(page, "Will run again"), "ALL_REPORT");
  await confirm(page, "Restart");
  await sees(page, "Restarted 1 task");
  await expect.poll(async () => (await belfry.api.tasks.get(report)).status, { timeout: 30_000 }).toBe("finished");
  const [first, second] = await Promise.all([load, book].map((id) => belfry.api.tasks.get(id)));
  expect(second.attempt).toBe(2);
  expect(Date.parse(second.startedAt ?? "")).toBeGreaterThanOrEqual(Date.parse(first.endedAt ?? ""));
});

test("a task that waits for a retry is retried now, and then given up", async () => {
  const { id } = await belfry.api.tasks.submit({ script: "LOAD", retry: { attempts: 5, delay: "1h" } });
  await expect.poll(async () => (await belfry.api.tasks.get(id)).attempt, { timeout: 30_000 }).toBe(2);
  const page = await open("/");
  await sees(page, "Nothing is late");
  await visit(page, `/tasks/${id}`);
  await button(page, "Retry now").click();
  await confirm(page, "Retry now");
  await region(page, "Details").getByText("3", { exact: true }).waitFor();
  await button(page, "Give up").click();
  await confirm(page, "Give up");
  await hasStatus(page, "Killed");
  expect((await belfry.api.tasks.get(id)).attempts.map(({ status }) => status)).toEqual(["error", "error"]);
});

test("running a past task again shows the values that the new run gets", async () => {
  const { load } = await failedFlow("AGAIN");
  const page = await open(`/tasks/${load}`);
  await button(page, "Run now").click();
  const shown = await region(page, "Will run").locator("dd").first().innerText();
  expect(shown).not.toContain("2024-03-04");
  await confirm(page, "Run now");
  const id = new URL(page.url()).pathname.split("/")[2];
  expect(id).not.toBe(load);
  expect((await belfry.api.tasks.wait(id)).parameters.day).toBe(shown);
});

test("a resolve needs a note, and lets the followers run", async () => {
  const { load } = await failedFlow("CHECKED");
  const page = await open(`/tasks/${load}`);
  await button(page, "Resolve").click();
  await field(page, "True result").selectOption("finished");
  await button(page.getByRole("dialog"), "Resolve").click();
  expect(await faultAt(page, "Note")).toContain("empty");
  await field(page, "Note").fill("The rows are there.");
  await confirm(page, "Resolve");
  await sees(page, "Resolved as finished by ADMIN");
  await sees(page, "The rows are there.");
  await button(page, /_REPORT Finished/).waitFor();
  await button(page, "Attempts").click();
  await sees(page, "There is no file in /wrong");
  await expectUsable(page);
});

test("an acknowledged failure leaves the overview, with those that it caused", async () => {
  await belfry.api.tasks.act({ action: "acknowledge", all: true });
  const { load } = await failedFlow("SEEN");
  const page = await open("/");
  await sees(region(page, "Failed in the last day"), "SEEN_REPORT");
  await expectUsable(page);
  await visit(page, `/tasks/${load}`);
  await button(page, "Acknowledge").click();
  await field(page, "Note").fill("The supplier knows.");
  await confirm(page, "Acknowledge");
  await sees(page, "The supplier knows.");
  await visit(page, "/");
  await sees(page, "Nothing failed in the last day");
  await page.getByRole("link", { name: /^Failed in the last day/ }).click();
  await sees(page, "No task matches");
});
