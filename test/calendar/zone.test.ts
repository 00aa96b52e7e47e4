import { describe, expect, test } from "vitest";
import { DEFAULT_DST, type DstPolicy, toWall, zoneNamed } from "../../shared/time/zone.js";

// In 2027 New York goes from 02:00 to 03:00 on 14 March, and from 02:00 back to 01:00 on 7 November.
const ZONE = "America/New_York";

const parse = (time: string) => Date.parse(`2027-${time}Z`);
const format = (at: number) => new Date(at).toISOString().slice(5, -1);

function utcTimesOf(local: string, policy: Partial<DstPolicy>) {
  const instants = zoneNamed(ZONE).instantsOf(parse(local), { ...DEFAULT_DST, ...policy });
  return instants.map((at) => format(at).slice(6, 14));
}

test.each([
  ["03-14T06:59:59.999", "03-14T01:59:59.999"],
  ["03-14T07:00:00.000", "03-14T03:00:00.000"],
  ["11-07T05:59:59.999", "11-07T01:59:59.999"],
  ["11-07T06:00:00.000", "11-07T01:00:00.000"],
])("the new offset holds from the very instant of a change: %s UTC is %s", (utc, local) => {
  expect(format(toWall(parse(utc), ZONE))).toBe(local);
});

test("a range includes a change at either of its ends", () => {
  const at = parse("03-14T07:00");
  expect(zoneNamed(ZONE).changesBetween(at, at)).toMatchObject([{ at }]);
});

describe("the edges of a clock change", () => {
  test.each([
    ["01:59:59", ["06:59:59"]],
    ["02:00:00", []],
    ["02:59:59", []],
    ["03:00:00", ["07:00:00"]],
  ])("when the clocks go forward, %s is at %j UTC", (local, utc) => {
    expect(utcTimesOf(`03-14T${local}`, { gap: "skip" })).toEqual(utc);
  });

  test.each([
    ["00:59:59", ["04:59:59"]],
    ["01:00:00", ["05:00:00", "06:00:00"]],
    ["01:59:59", ["05:59:59", "06:59:59"]],
    ["02:00:00", ["07:00:00"]],
  ])("when the clocks go back, %s is at %j UTC", (local, utc) => {
    expect(utcTimesOf(`11-07T${local}`, { repeat: "both" })).toEqual(utc);
  });
});
