import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { withConnection } from "./database.js";
import { AT_NINE, job, read } from "./read.js";

const block = (...calls: string[]) => `begin ${calls.map((call) => `dbms_scheduler.${call};`).join("\n")} end;`;
const JOBS = `begin ${job("a", `${AT_NINE}, enabled => true`)} end;\n/\n${block(
  "create_program('p', 'STORED_PROCEDURE', 'x', 0, true)",
  `create_job('b', 'p', ${AT_NINE}, enabled => true)`,
)}\n/\n`;
const after = (...calls: string[]) => read(JOBS + block(...calls));

test("incompatible jobs share a resource of one unit", () => {
  const result = read(readFileSync(new URL("../fixtures/misread/22-incompatible.sql", import.meta.url)));
  const needs = { resources: { INC1: 1 } };
  expect(result).toMatchObject({ resources: { INC1: { units: 1 } }, series: { JA: needs, JB: needs }, warnings: [] });
  expect(result.jobs.map(({ enabled }) => enabled)).toEqual([true, true]);
});

test.each([
  [["create_resource('r', 3)", "set_resource_constraint('a', 'r', 2)"], { R: 2 }, undefined],
  [["create_resource('r', 3)", "set_resource_constraint('a,p', 'r')"], { R: 1 }, { R: 1 }],
  [["create_resource('r', 1)", "set_resource_constraint('a', 'r')", "set_resource_constraint('a', 'r', 0)"]],
  [["create_resource('r', 1, 'IGNORE_CONSTRAINTS')", "set_resource_constraint('a', 'r')"]],
  [
    ["create_incompatibility('i', 'a')", "add_to_incompatibility('i', 'b')", "remove_from_incompatibility('i', 'a')"],
    undefined,
    { I: 1 },
  ],
  [["create_incompatibility('i', 'a,b', enabled => false)"]],
  [["create_incompatibility('i', 'a,b')", "disable('i')"]],
  [["create_incompatibility('i', 'a,b')", "drop_incompatibility('i')"]],
])("after %j, the jobs need what they did", (calls, a = undefined, b = undefined) => {
  const { series, jobs, warnings, skipped } = after(...calls);
  expect([series.A.resources, series.B.resources, warnings, skipped]).toEqual([a, b, [], []]);
  expect(jobs.map(({ enabled }) => enabled)).toEqual([true, true]);
});

const chainOf = (...programs: string[]) => [
  "create_chain('c')",
  ...programs.map((program, n) => `define_chain_step('c', 's${n}', '${program}')`),
  `define_chain_rule('c', 'TRUE', 'START ${programs.map((_, n) => `s${n}`)}')`,
  "define_chain_rule('c', 's0 COMPLETED', 'END')",
  "enable('c')",
  `create_job('whole', 'CHAIN', 'c', ${AT_NINE}, enabled => true)`,
  "create_incompatibility('i', 'p')",
];

test.each([
  [["set_resource_constraint('a', 'r', 2)"], "A", true, "do not say how many units"],
  [["create_resource('r', 1)", "set_resource_constraint('a', 'r', 2)"], "A", false, "needs 2 of the resource R"],
  [["create_incompatibility('i', 'p', 'PROGRAM_LEVEL')"], "B", true, "jobs of the same program"],
  [chainOf("p"), "WHOLE", true, "for its whole chain"],
  [chainOf("p", "p"), "WHOLE", false, "some of its steps"],
])("after %j, the report names the difference", (calls, name, enabled, words) => {
  const { series, jobs, warnings } = after(...calls);
  expect(series[name].resources).toBeDefined();
  expect(jobs.find((each) => each.name === name).enabled).toBe(enabled);
  expect(warnings).toContainEqual(expect.stringContaining(words));
});

test("constraints reach the jobs of an earlier import, and stay when those are imported again", async () => {
  const { belfry, load } = await withConnection("oracle");
  const needs = () => Promise.all(["a", "b"].map(async (name) => (await belfry.get(`/jobs/${name}`)).resources));
  await load(JOBS);
  await load(block("create_incompatibility('i', 'a,b')", "create_resource('r', 4)"));
  await load(block("set_resource_constraint('a', 'r', 3)"));
  await load(JOBS);
  expect(await needs()).toEqual([{ I: 1, R: 3 }, { I: 1 }]);
  expect(await belfry.get("/resources/r")).toMatchObject({ units: 4 });
  await load(block("remove_from_incompatibility('i', 'b')"));
  expect(await needs()).toEqual([{ I: 1, R: 3 }, undefined]);
  expect((await load(block("drop_resource('r')"))).skipped[0].detail).toContain("R stays in Belfry");
});
