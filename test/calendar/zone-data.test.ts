import moment from "moment-timezone";
import { expect, test } from "vitest";
import { compileSchedule } from "../../shared/calendar/index.js";
import { assertZone, toWall, zoneNamed } from "../../shared/time/zone.js";
import { ZONE_DATA } from "../../shared/time/zone-data.js";

test("the shipped rules are moment-timezone's, at each transition of each zone until 2499", () => {
  expect(ZONE_DATA, "run scripts/write-zone-data.ts").toBe(moment.tz.dataVersion);
  const wrong = moment.tz.names().filter((name) => {
    const { untils, offsets } = moment.tz.zone(name);
    const ours = zoneNamed(name).changesBetween(-8e15, Date.UTC(2500, 0));
    const inMs = (west: number) => 0 - Math.round(west * 60) * 1000;
    const theirs = untils
      .slice(0, -1)
      .map((at, index) => [Math.round(at / 1000) * 1000, inMs(offsets[index]), inMs(offsets[index + 1])])
      .filter(([, before, after]) => before !== after);
    return (
      zoneNamed(name).offsetAt(-8e15) !== inMs(offsets[0]) ||
      ours.map(({ at, before, after }) => [at, before, after]).join() !== theirs.join()
    );
  });
  expect(wrong).toEqual([]);
});

test.each([
  ["Africa/Casablanca", "2027-01-01T09:00:00Z"],
  ["America/Vancouver", "2027-01-01T16:00:00Z"],
  ["America/Edmonton", "2027-01-01T15:00:00Z"],
])("09:00 in %s follows the rules of 2026, which older Nodes lack", (timeZone, utc) => {
  const anchor = Date.UTC(2027, 0, 1);
  const timetable = compileSchedule({ cron: "0 9 * * *", timeZone }, { anchor, calendars: {} });
  expect(timetable.first(anchor).at).toBe(Date.parse(utc));
});

test("summer time goes on after the source's last year", () => {
  const offsets = [0, 6].map((month) => zoneNamed("Europe/Amsterdam").offsetAt(Date.UTC(9000, month)) / 3_600_000);
  expect(offsets).toEqual([1, 2]);
});

test("every name that Node lists is still a zone", () => {
  const names = Intl.supportedValuesOf("timeZone");
  expect(names.map(assertZone)).toEqual(names);
});

test.each(["US/Pacific-New", "SystemV/EST5", "SystemV/EST5EDT", "SystemV/YST9YDT", "EST5EDT", "Etc/GMT+5", "MET"])(
  "%s keeps the offsets that Node gave it",
  (timeZone) => {
    const format = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
    for (let at = Date.UTC(2025, 0); at < Date.UTC(2026, 0); at += 7 * 3_600_000)
      expect(toWall(at, timeZone)).toBe(Date.parse(`${format.format(at)}Z`));
  },
);
