import { describe, expect, test } from "vitest";
import { draftPatch, placeOf, withValue } from "../../clients/console/form/draft.js";
import { chainEdges } from "../../clients/console/graph/chain-edges.js";
import { layOut } from "../../clients/console/graph/layout.js";
import { toCsv } from "../../clients/console/text/csv.js";
import { daysAround, formatDistance, formatSpan, formatTime, withTimesIn } from "../../clients/console/text/time.js";
import { withoutEscapes } from "../../clients/console/text/words.js";
import { mergePatch } from "../../shared/model/merge-patch.js";

describe("CSV", () => {
  test.each([
    ["=1+1", `"'=1+1"`],
    ["+1", `"'+1"`],
    ["-1", `"'-1"`],
    ["@SUM(A1)", `"'@SUM(A1)"`],
    ["  =1", `"'  =1"`],
    ["＝1", `"'＝1"`],
    ["a;=1", `"a;'=1"`],
    ["a\n=1", `"a\n'=1"`],
    ['say "a, b"', '"say ""a, b"""'],
    ["2027-01-04", '"2027-01-04"'],
    [-1, "-1"],
    [null, ""],
  ])("%j is written as %j", (value, cell) => {
    expect(toCsv([[value]])).toBe(`\uFEFF${cell}\r\n`);
  });
});

test("output is shown without a terminal's colours", () => {
  expect(withoutEscapes("\u001b[1;31mfailed\u001b[0m\u001b[K at [31m]")).toBe("failed at [31m]");
});

describe("drafts", () => {
  test("emptying a field removes the objects that it leaves empty, but no item of a list", () => {
    expect(withValue({ a: 1, retry: { attempts: 2 } }, "retry.attempts", undefined)).toEqual({ a: 1 });
    expect(withValue({ rules: [{ do: "END" }] }, "rules.0.do", undefined)).toEqual({ rules: [{}] });
  });

  test("a patch holds only the changes, and leads to the draft", () => {
    const before = { same: { list: [1] }, gone: 1, inner: { kept: 1, changed: 2 }, list: [1, 2] };
    const after = { same: { list: [1] }, inner: { kept: 1, changed: 3 }, list: [2], added: false };
    expect(draftPatch(before, after)).toEqual({ gone: null, inner: { changed: 3 }, list: [2], added: false });
    expect(mergePatch(before, draftPatch(before, after))).toEqual(after);
  });

  test.each([
    ["retry.delay", "retry.delay"],
    ["parameters.0.values.3", "parameters.0.values"],
    ["parameters.0", "parameters.0.values"],
    ["parameters.1", "parameters"],
    ["retry", "retry.attempts"],
    ["retrying", undefined],
    ["", undefined],
  ])("a fault at %j stands at the field %j", (fault, place) => {
    expect(placeOf(fault, ["retry.attempts", "retry.delay", "parameters", "parameters.0.values"])).toBe(place);
  });
});

describe("graphs", () => {
  const edges = (...pairs: string[]) => pairs.map(([from, to]) => ({ from, to }));

  test("a node stands right of all that lead to it, and a long edge passes beside the nodes on its way", () => {
    const { spots, routes } = layOut(["c", "b", "a"], edges("ab", "bc", "ac"));
    expect(["a", "b", "c"].map((id) => spots.get(id).column)).toEqual([0, 1, 2]);
    expect(routes[2].spots.map(({ column }) => column)).toEqual([0, 1, 2]);
    expect(Math.abs(routes[2].spots[1].row - spots.get("b").row)).toBe(1);
  });

  test("a cycle and an edge to an unknown node leave every node a place of its own", () => {
    const { spots } = layOut(["a", "b", "c"], edges("ab", "bc", "ca", "ax"));
    expect(new Set([...spots.values()].map(({ column, row }) => `${column} ${row}`)).size).toBe(3);
  });

  test("a chain's edges run from the steps in a condition to those that it starts", () => {
    const rules = [
      { when: "TRUE", do: "START a, b" },
      { when: "a SUCCEEDED AND :b.state = 'FAILED'", do: "after 00:10:00 start c" },
      { when: "c FAILED", do: "STOP a" },
    ];
    expect(chainEdges({ type: "chain", steps: { a: {}, b: {}, c: {} }, rules })).toEqual([
      { from: "A", to: "C", onFailure: false },
      { from: "B", to: "C", onFailure: true },
    ]);
  });
});

describe("times", () => {
  const now = Date.parse("2027-06-01T12:00:00Z");

  test.each([
    ["2027-10-31T00:30:00Z", "Europe/Amsterdam", "Sun 31 Oct, 02:30 CEST"],
    ["2027-10-31T01:30:00Z", "Europe/Amsterdam", "Sun 31 Oct, 02:30 CET"],
    ["2027-12-31T18:30:05Z", "Asia/Kolkata", "Sat 1 Jan 2028, 00:00:05 GMT+5:30"],
    ["2027-01-04T09:00:00Z", "Africa/Casablanca", "Mon 4 Jan, 09:00 GMT"],
    ["2027-01-04T16:00:00Z", "America/Vancouver", "Mon 4 Jan, 09:00 GMT-7"],
  ])("%s in %s reads %s", (at, zone, text) => {
    expect(formatTime(at, zone, now)).toBe(text);
  });

  test("the instants in a sentence are given in the zone, and what only looks like one stays", () => {
    expect(withTimesIn("From 2027-06-01T20:00:00Z, not 2027-13-01T00:00:00Z.", "Europe/Amsterdam", now)).toBe(
      "From Tue 1 Jun, 22:00 CEST, not 2027-13-01T00:00:00Z.",
    );
  });

  test("spans have their two largest units", () => {
    expect([250, 61_000, 3_600_500, 90_061_000].map(formatSpan)).toEqual(["250ms", "1m 1s", "1h", "1d 1h"]);
    expect([-90_000, 5000].map((ms) => formatDistance(now + ms, now))).toEqual(["1m ago", "in 5s"]);
  });

  test.each([
    ["2027-02", "2027-02-01", "2027-02-28"],
    ["2027-08", "2027-07-26", "2027-09-05"],
  ])("the grid of %s runs from %s to %s", (month, first, last) => {
    expect([daysAround(month)[0], daysAround(month).at(-1)]).toEqual([first, last]);
  });
});
