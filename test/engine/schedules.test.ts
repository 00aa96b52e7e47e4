import { describe, expect, test } from "vitest";
import { DAILY_AT_7, datesOf, short, stocked } from "./stocked.js";

const start = "2027-01-07T09:00:00";
const EVERY_OTHER_DAY = ["07", "09", "11", "13"];
const WORKDAYS = ["07", "08", "11", "12"];

const DIALECTS = [
  ["days", { days: { weekdays: ["mon", "tue", "wed", "thu", "fri"], time: "09:00" } }, WORKDAYS],
  ["rule", { rule: "FREQ=DAILY;INTERVAL=2", start }, EVERY_OTHER_DAY],
  ["cron", { cron: "0 9 * * 1-5" }, WORKDAYS],
  ["every", { every: "2 DAY", start }, EVERY_OTHER_DAY],
  ["expression", { expression: "TRUNC(SYSDATE)+2+9/24", start }, EVERY_OTHER_DAY],
  ["calendar", { calendar: "mornings" }, WORKDAYS],
];

test.each(DIALECTS)(
  "%s gives the same dates in preview, submit, forecast, skip, edit and the runs",
  async (_, dialect, days) => {
    const belfry = await stocked();
    await belfry.put("/calendars/mornings", {
      rule: "FREQ=WEEKLY;BYDAY=MON,TUE,WED,THU,FRI;BYHOUR=9;BYMINUTE=0;BYSECOND=0",
    });
    const schedule = { ...dialect, timeZone: "Europe/Amsterdam", maxRuns: 4 };
    const dates = days.map((day) => `2027-01-${day}T08:00:00Z`);

    expect((await belfry.post("/schedules/preview", { schedule })).dates).toEqual(dates);
    const task = await belfry.submit("note", { name: "job", schedule });
    expect(datesOf((await belfry.get("/forecast?to=2027-03-01")).items)).toEqual(dates.map(short));
    expect((await belfry.post("/tasks/job/skip", { count: 2 })).scheduledAt).toBe(dates[2]);
    expect(await belfry.refusal("POST", "/tasks/job/skip", { count: 2 })).toMatchObject({
      code: "OSC-10021",
      detail: expect.stringContaining(dates[3]),
    });
    expect((await belfry.post("/tasks/job/unskip")).scheduledAt).toBe(dates[0]);
    expect((await belfry.post("/tasks/job/skip", { until: dates[1] })).scheduledAt).toBe(dates[1]);

    const edited = await belfry.submit("note", { schedule: { cron: "0 0 1 * *" } });
    expect((await belfry.patch(`/tasks/${edited.id}`, { schedule })).scheduledAt).toBe(dates[0]);

    for (const date of dates) await belfry.moveTo(date);
    expect((await belfry.series(task)).map(({ startedAt }) => startedAt)).toEqual(dates.slice(1));
    expect((await belfry.series(edited)).map(({ startedAt }) => startedAt)).toEqual(dates);
  },
);

test("the forecast has a task that is late and still to run, and none that is held", async () => {
  const belfry = await stocked();
  await belfry.put("/queues/default", { open: false });
  await belfry.submit("note", { name: "late" });
  await belfry.submit("note", { schedule: DAILY_AT_7, hold: true });
  await belfry.advance("1m");
  expect((await belfry.get("/forecast")).items).toMatchObject([{ series: "LATE" }]);
});

describe("skipping", () => {
  test("a skipped date shows, and unskip restores it", async () => {
    const belfry = await stocked();
    await belfry.submit("note", { name: "job", schedule: DAILY_AT_7 });
    expect((await belfry.post("/tasks/job/skip")).skipped).toEqual(["2027-01-07T07:00:00Z"]);
    expect((await belfry.get("/forecast?skipped=true&to=2027-01-09")).items.map(({ kind }) => kind)).toEqual([
      "skipped",
      "task",
    ]);
    expect(await belfry.post("/tasks/job/unskip")).toMatchObject({
      scheduledAt: "2027-01-07T07:00:00Z",
      skipped: [],
      run: 1,
    });
    expect((await belfry.refusal("POST", "/tasks/job/unskip")).status).toBe(409);
  });

  test("a count below one and a date that has gone skip nothing; a task that runs once cannot be skipped", async () => {
    const belfry = await stocked();
    const task = await belfry.post("/tasks", { script: "note", schedule: DAILY_AT_7 });
    for (const body of [{ count: 0 }, { count: -1 }, { until: "2027-01-01" }])
      expect(await belfry.post(`/tasks/${task.id}/skip`, body)).toEqual(task);
    const once = await belfry.submit("note", { hold: true });
    expect((await belfry.refusal("POST", `/tasks/${once.id}/skip`)).code).toBe("OSC-10021");
  });

  test("a date further ahead can be skipped, and need not count toward maxRuns", async () => {
    const belfry = await stocked();
    const task = await belfry.submit("note", { name: "job", schedule: { ...DAILY_AT_7, maxRuns: 3 } });
    await belfry.post("/tasks/job/skip", { date: "2027-01-09T07:00", countsTowardMax: false });
    const dates = ["01-07T07:00", "01-08T07:00", "01-10T07:00"];
    expect(datesOf((await belfry.get("/forecast")).items)).toEqual(dates);
    for (const day of [7, 8, 9, 10, 11]) await belfry.moveTo(Date.UTC(2027, 0, day, 7));
    expect(datesOf(await belfry.series(task))).toEqual(dates);
  });

  test("unskip brings back no date that has passed", async () => {
    const belfry = await stocked();
    await belfry.submit("note", { name: "job", schedule: DAILY_AT_7 });
    await belfry.post("/tasks/job/skip", { count: 3 });
    await belfry.moveTo("2027-01-07T12:00:00Z");
    expect(datesOf([await belfry.post("/tasks/job/unskip")])).toEqual(["01-08T07:00"]);
  });
});

describe("late runs", () => {
  test.each([
    [false, ["10:00", "13:00"]],
    [true, ["10:00", "11:00", "12:00", "13:00"]],
  ])("after being down from 09:58 to 12:05 with catchUp %s", async (catchUp, times) => {
    const belfry = await stocked({ now: "2027-01-06T09:58:00Z" });
    const task = await belfry.submit("note", { schedule: { cron: "0 * * * *", catchUp } });
    await belfry.crash();
    belfry.clock.set(Date.parse("2027-01-06T12:05:00Z"));
    await belfry.restart();
    expect(datesOf(await belfry.series(task))).toEqual(times.map((time) => `01-06T${time}`));
  });

  test.each([
    [{}, "12:20"],
    [{ from: "end" }, "12:24"],
    [{ catchUp: true }, "12:10"],
  ])("a run of 14 minutes, repeated every 10 with %o, is followed at %s", async (more, time) => {
    const belfry = await stocked();
    const task = await belfry.submit("gate", { schedule: { repeat: { every: "10m", count: 5, ...more } } });
    await belfry.advance("14m");
    await belfry.cue(task);
    expect(datesOf(await belfry.series(task))[1]).toBe(`01-06T${time}`);
  });

  test.each([
    [false, 1],
    [true, 3],
  ])("with overlap %s, %i runs of a slow series are under way", async (overlap, running) => {
    const belfry = await stocked();
    await belfry.submit("gate", { schedule: { cron: "* * * * *", overlap } });
    await belfry.advance("1m");
    await belfry.advance("1m");
    expect(belfry.stage.waiting.size).toBe(running);
  });
});

describe("precreate", () => {
  const schedule = { ...DAILY_AT_7, maxRuns: 3, precreate: true };

  test("makes each task once, and one can be deleted without the rest", async () => {
    const belfry = await stocked();
    const task = await belfry.submit("note", { name: "job", schedule });
    const all = await belfry.series(task);
    expect(datesOf(all)).toEqual(["01-07T07:00", "01-08T07:00", "01-09T07:00"]);
    expect((await belfry.get("/forecast")).items).toHaveLength(3);
    await belfry.delete(`/tasks/${all[1].id}`);
    await belfry.moveTo("2027-01-07T07:00:00Z");
    expect((await belfry.task("job")).id).toBe(all[2].id);
    await belfry.moveTo("2027-01-10T07:00:00Z");
    expect(await belfry.series(task)).toMatchObject([{ status: "finished" }, { status: "finished" }]);
  });

  test("needs an end, and the whole series can be deleted", async () => {
    const belfry = await stocked();
    const endless = { script: "note", schedule: { ...DAILY_AT_7, precreate: true } };
    expect((await belfry.refusal("POST", "/tasks", endless)).fields[0].path).toBe("schedule.precreate");
    const task = await belfry.submit("note", { name: "job", schedule });
    await belfry.delete("/tasks/job?following=true");
    expect(await belfry.series(task)).toEqual([]);
  });

  test("a task that was made ahead does not run on a day that has since become a holiday", async () => {
    const belfry = await stocked();
    await belfry.put("/calendars/holidays", { dates: ["2027-12-25"] });
    const task = await belfry.submit("note", { schedule: { ...schedule, exclude: ["holidays"] } });
    await belfry.put("/calendars/holidays", { dates: ["2027-01-08"] });
    for (const day of [7, 8, 9]) await belfry.moveTo(Date.UTC(2027, 0, day, 7));
    const started = (await belfry.series(task)).flatMap(({ startedAt }) => (startedAt ? [short(startedAt)] : []));
    expect(started).toEqual(["01-07T07:00", "01-09T07:00"]);
  });
});

describe("calendars", () => {
  test("changing one moves the open tasks that use it, also through another, and back", async () => {
    const belfry = await stocked();
    await belfry.put("/calendars/holidays", { dates: ["2027-12-25"] });
    await belfry.put("/calendars/workdays", { rule: "FREQ=DAILY;BYHOUR=7;BYMINUTE=0;BYSECOND=0;EXCLUDE=holidays" });
    await belfry.submit("note", { name: "direct", schedule: { ...DAILY_AT_7, exclude: ["holidays"] } });
    await belfry.submit("note", { name: "nested", schedule: { calendar: "workdays" } });
    await belfry.submit("note", {
      name: "weekly",
      schedule: { cron: "0 7 * * FRI", exclude: ["holidays"], onExcluded: "next" },
    });
    const dates = async () =>
      datesOf(await Promise.all(["direct", "nested", "weekly"].map((name) => belfry.task(name))));

    await belfry.put("/calendars/holidays", { dates: ["2027-01-07", "2027-01-08"] });
    expect(await dates()).toEqual(["01-09T07:00", "01-09T07:00", "01-09T07:00"]);
    await belfry.patch("/calendars/holidays", { dates: ["2027-12-25"] });
    expect(await dates()).toEqual(["01-07T07:00", "01-07T07:00", "01-08T07:00"]);
  });

  test("one in use is deleted only by force; its tasks are held until it is back", async () => {
    const belfry = await stocked();
    await belfry.put("/calendars/holidays", { dates: ["2027-12-25"] });
    await belfry.submit("note", { name: "job", schedule: { ...DAILY_AT_7, exclude: ["holidays"] } });
    expect((await belfry.refusal("DELETE", "/calendars/holidays")).status).toBe(409);
    await belfry.delete("/calendars/holidays?force=true");
    expect((await belfry.task("job")).waitingFor).toMatchObject({
      reason: "hold",
      detail: expect.stringContaining("HOLIDAYS"),
    });
    await belfry.put("/calendars/holidays", { dates: ["2027-01-07"] });
    expect(await belfry.task("job")).toMatchObject({ status: "scheduled", scheduledAt: "2027-01-08T07:00:00Z" });
  });

  test("two that refer to each other are refused", async () => {
    const belfry = await stocked();
    await belfry.put("/calendars/a", { rule: "FREQ=DAILY" });
    await belfry.put("/calendars/b", { rule: "FREQ=DAILY;EXCLUDE=a" });
    expect((await belfry.refusal("PUT", "/calendars/a", { rule: "FREQ=DAILY;EXCLUDE=b" })).status).toBe(400);
  });
});
