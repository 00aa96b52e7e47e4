import { expect, test } from "vitest";
import { ZONE_DATA } from "../../shared/time/zone-data.js";
import { short, stocked } from "./stocked.js";

const HOUR = 3_600_000;
/** UTC, by the present rules. */
const timeZone = "Africa/Casablanca";

/**
 * Restarts Belfry as if a release with other zone rules had stored the data. Each of `times` in the tasks and in the
 * windows' record is then `shift` away from where the present rules put it.
 */
async function upgrade(belfry, times: string[], shift = 0) {
  await belfry.idle();
  const items = await belfry.items("state");
  await belfry.crash();
  const state = items.flatMap((item) => {
    if (item.pk.S.endsWith(`zones-${ZONE_DATA}`)) return { ...item, doc: { S: '{"statuses":0}' } };
    if (!/^(TASK#|DEF#openings)/.test(item.pk.S)) return [];
    const instants = times.map((time) => Date.parse(`2027-${time}Z`));
    return {
      ...item,
      doc: { S: instants.reduce((doc, at) => doc.replaceAll(String(at), String(at + shift)), item.doc.S) },
    };
  });
  await belfry.load({ state, output: [] });
  belfry.boot();
  await belfry.cloud.start();
  await belfry.idle();
}

const timeOf = async (belfry, task) => short((await belfry.task(task)).scheduledAt);

test.each([-HOUR, HOUR])("waiting tasks that earlier rules had put %i ms away move back", async (shift) => {
  const belfry = await stocked();
  const schedules = [
    { cron: "0 9 * * *" },
    { cron: "0 9,11 * * *" },
    { rule: "FREQ=DAILY;BYHOUR=9;BYMINUTE=0;BYSECOND=0" },
    { days: { time: "09:00" }, repeat: { every: "30m", count: 4 } },
    { expression: "TRUNC(SYSDATE)+1+9/24", start: "2027-01-06T09:00" },
    { start: "2027-01-07T09:00" },
  ];
  const tasks = await Promise.all(schedules.map((each) => belfry.submit("note", { schedule: { ...each, timeZone } })));
  await belfry.post(`/tasks/${tasks[2].id}/hold`);
  await upgrade(belfry, ["01-07T09:00"], shift);
  expect(await Promise.all(tasks.map((task) => timeOf(belfry, task)))).toEqual(schedules.map(() => "01-07T09:00"));
  expect(await belfry.statuses(tasks[2])).toEqual(["held"]);
});

test("a job's next run, its follower and the run that it is to skip all move", async () => {
  const belfry = await stocked();
  const head = await belfry.submit("note", { name: "job", schedule: { cron: "0 9 * * *", timeZone } });
  const follower = await belfry.submit("note", { flow: { after: [head.id] } });
  await belfry.post("/tasks/job/skip", { date: "2027-01-08T09:00:00Z" });
  await upgrade(belfry, ["01-07T09:00", "01-08T09:00"], -HOUR);
  expect([short((await belfry.get("/jobs/job")).nextRunAt), await timeOf(belfry, follower)]).toEqual([
    "01-07T09:00",
    "01-07T09:00",
  ]);
  await belfry.moveTo("2027-01-07T09:00:00Z");
  expect(await timeOf(belfry, "job")).toBe("01-09T09:00");
});

test("a run that the new rules put in the past starts at once", async () => {
  const belfry = await stocked();
  const task = await belfry.submit("note", { schedule: { cron: "30 12 * * *", timeZone } });
  await belfry.crash();
  belfry.clock.set(Date.parse("2027-01-06T13:00:00Z"));
  belfry.boot();
  await upgrade(belfry, ["01-06T12:30"], HOUR);
  expect(await belfry.task(task)).toMatchObject({ status: "finished", asOf: "2027-01-06T12:30:00Z" });
});

test("a window's next opening moves", async () => {
  const belfry = await stocked();
  await belfry.put("/windows/morning", { schedule: { cron: "0 9 * * *", timeZone }, duration: "4h" });
  await belfry.moveTo("2027-01-06T13:00:00Z");
  await upgrade(belfry, ["01-07T09:00"], HOUR);
  await belfry.moveTo("2027-01-07T09:00:00Z");
  expect((await belfry.get("/windows/morning")).open).toBe(true);
});

test("times that are right, were set by hand, or count from such a time, stay", async () => {
  const belfry = await stocked();
  const submit = (schedule) => belfry.submit("note", { schedule: { ...schedule, timeZone } });
  const counting = await submit({ expression: "SYSDATE+1", start: "2027-01-06T13:00" });
  const byHand = await submit({ cron: "0 9 * * *" });
  for (const { id } of [counting, byHand])
    await belfry.patch(`/tasks/${id}`, { adjust: { by: "1h" }, reschedule: false });
  await submit({ cron: "0 9 * * *" });
  await submit({ start: "2027-01-07T09:00:00Z" });
  await belfry.moveTo("2027-01-06T14:00:00Z");
  await belfry.idle();
  const before = await belfry.get("/tasks?status=scheduled");
  expect(before.items.map(({ scheduledAt }) => short(scheduledAt))).toContain("01-07T14:00");
  await upgrade(belfry, []);
  expect(await belfry.get("/tasks?status=scheduled")).toEqual(before);
});

test("once that is done, the minute tick reads nothing for it", async () => {
  const belfry = await stocked({ hostile: false });
  belfry.calls.length = 0;
  await belfry.tick();
  expect(JSON.stringify(belfry.calls)).not.toContain("zones-");
});
