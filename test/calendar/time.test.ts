import { describe, expect, it } from "vitest";
import {
  addDuration,
  assertZone,
  durationSchema,
  formatDuration,
  formatInstant,
  onDate,
  parseDuration,
  parseInstant,
  signedDurationSchema,
} from "../../shared/calendar/index.js";
import { at, faultOf } from "./dates-of.js";

describe("durations", () => {
  it.each([
    ["90s", 90_000],
    ["1d2h", 93_600_000],
    ["500ms", 500],
    ["2w", 1_209_600_000],
    ["-2h", -7_200_000],
    ["1.5h", 5_400_000],
    ["1m 5ms", 60_005],
    ["P1DT2H", 93_600_000],
    ["PT0.5S", 500],
    ["-PT15M", -900_000],
  ])("reads %s", (text, ms) => expect(parseDuration(text)).toBe(ms));

  it.each(["", "15", "P", "PT", "P1M", "2h1d", "1x", "99999999d"])("refuses %j", (text) => {
    expect(faultOf(() => parseDuration(text)).code).toBe("invalid-schedule");
  });

  it("writes the short form", () => {
    expect([0, 93_600_000, -61_500].map(formatDuration)).toEqual(["0s", "1d2h", "-1m1s500ms"]);
  });

  it("allows a negative one only where it is signed", () => {
    expect([durationSchema, signedDurationSchema].map((schema) => schema.safeParse("-1h").success)).toEqual([
      false,
      true,
    ]);
  });

  it("keeps the wall time for days, and elapsed time for hours", () => {
    const eve = at("2027-03-27T08:00");
    expect(addDuration(eve, "1d", "Europe/Amsterdam")).toBe(at("2027-03-28T07:00"));
    expect(addDuration(eve, "24h", "Europe/Amsterdam")).toBe(at("2027-03-28T08:00"));
    expect(onDate(eve, "2027-07-01", "Europe/Amsterdam")).toBe(at("2027-07-01T07:00"));
  });
});

describe("instants", () => {
  it.each([
    ["2027-01-04T09:00:00", "2027-01-04T08:00:00Z"],
    ["2027-07-04", "2027-07-03T22:00:00Z"],
    ["2027-01-04 09:00-03:30", "2027-01-04T12:30:00Z"],
    ["2027-01-04T09:00:00.25Z", "2027-01-04T09:00:00.250Z"],
    ["2027-03-28T02:30", "2027-03-28T01:00:00Z"],
    ["2027-10-31T02:30", "2027-10-31T00:30:00Z"],
  ])("reads %s in Amsterdam as %s", (text, utc) =>
    expect(formatInstant(parseInstant(text, "Europe/Amsterdam"))).toBe(utc),
  );

  it.each([
    ["2027-02-30", "OSC-10011"],
    ["2027-01-04T25:00", "OSC-10023"],
    ["tomorrow", "invalid-schedule"],
    ["0027-01-01", "invalid-schedule"],
  ])("refuses %s with %s", (text, code) => expect(faultOf(() => parseInstant(text, "UTC")).code).toBe(code));
});

describe("zones", () => {
  it("corrects the case of a name, and keeps the name", () => {
    expect(["europe/amsterdam", "Asia/Kolkata", "utc", "+05:30"].map(assertZone)).toEqual([
      "Europe/Amsterdam",
      "Asia/Kolkata",
      "UTC",
      "+05:30",
    ]);
  });

  it.each(["Mars/Olympus", "BST", "+25:00", ""])("refuses %j", (name) => {
    expect(faultOf(() => assertZone(name)).code).toBe("unknown-time-zone");
  });
});
