import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

// What each layer may import, beside itself.
const TIME = ["shared/time", "shared/sql", "shared/calendar"];
const LAYERS = {
  "shared/time": [],
  "shared/sql": ["shared/time"],
  "shared/calendar": ["shared/time", "shared/sql"],
  "shared/model": TIME,
  "shared/import": [...TIME, "shared/model"],
  "shared/store": [...TIME, "shared/model"],
  "shared/aws": [...TIME, "shared/model"],
  "shared/programs": [...TIME, "shared/model"],
  "shared/operations": [...TIME, "shared/model", "shared/import", "shared/store", "shared/aws", "shared/programs"],
  functions: ["shared"],
  infra: ["shared", "functions", "clients/sdk", "clients/agent"],
  "clients/container": ["shared/model", "shared/programs", "clients/agent"],
  "clients/sdk": [...TIME, "shared/model"],
  "clients/agent": [...TIME, "shared/model", "shared/programs", "clients/sdk"],
  "clients/console": [...TIME, "shared/model", "clients/sdk"],
  "clients/cli": [...TIME, "shared/model", "shared/import", "shared/programs", "clients/sdk", "clients/agent"],
};
const EXCEPTIONS = { "clients/cli/commands/local.ts": ["infra/local"] };
const PURE = [...TIME, "shared/model", "shared/import"];

const isIn = (path, folder) => path.startsWith(`${folder}/`);

const imports = ["shared", "functions", "infra", "clients"]
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => /\.tsx?$/.test(file))
  .flatMap((file) => {
    const specifiers = readFileSync(file, "utf8").matchAll(
      /(?:^(?:import|export|\})[^"\n]*|\bimport\()"([^"]+)"(?:;$|\))/gm,
    );
    return [...specifiers].map(([, name]) => ({
      file,
      name,
      target: name.startsWith(".") ? join(dirname(file), name) : undefined,
    }));
  });

test("imports point one way", () => {
  const strays = imports.filter(({ file, target }) => {
    const layer = Object.keys(LAYERS).find((folder) => isIn(file, folder));
    return (
      target &&
      (!layer || ![layer, ...LAYERS[layer], ...(EXCEPTIONS[file] ?? [])].some((folder) => isIn(target, folder)))
    );
  });
  expect(imports.length).toBeGreaterThan(1000);
  expect(strays.map(({ file, target }) => `${file} -> ${target}`)).toEqual([]);
});

test("the pure layers touch neither AWS, the network nor files, and only the store knows DynamoDB", () => {
  const impure = imports.filter(
    ({ file, name }) => PURE.some((folder) => isIn(file, folder)) && /^(@aws|node:(fs|http|child_process))/.test(name),
  );
  const dynamo = imports.filter(({ file, name }) => name.includes("client-dynamodb") && !isIn(file, "shared/store"));
  expect(impure).toEqual([]);
  expect(dynamo.map(({ file }) => file)).toEqual(["functions/services.ts"]);
});

/** The first cycle among the edges, as the list of its nodes. */
function cycleIn(edges: [from: string, to: string][]) {
  const next = new Map<string, Set<string>>();
  for (const [from, to] of edges) if (from !== to) next.set(from, (next.get(from) ?? new Set()).add(to));
  const cleared = new Set<string>();
  const visit = (node: string, path: string[]): string[] | undefined => {
    if (path.includes(node)) return [...path.slice(path.indexOf(node)), node];
    if (cleared.has(node)) return undefined;
    for (const each of next.get(node) ?? []) {
      const cycle = visit(each, [...path, node]);
      if (cycle) return cycle;
    }
    cleared.add(node);
    return undefined;
  };
  return [...next.keys()].map((node) => visit(node, [])).find(Boolean);
}

const withoutEnding = (path) => path.replace(/\.[jt]sx?$/, "");
const edges = imports.flatMap(({ file, target }) => (target ? [[withoutEnding(file), withoutEnding(target)]] : []));

test("the search for cycles finds one", () => {
  expect(
    cycleIn([
      ["a", "b"],
      ["b", "c"],
      ["c", "b"],
    ]),
  ).toEqual(["b", "c", "b"]);
});

test("no files import each other in a cycle, not even for a type or on first use", () => {
  expect(cycleIn(edges)).toBeUndefined();
});

test("no folders of shared/operations import each other in a cycle", () => {
  const folderOf = (path) => /^shared\/operations\/([^/]+)\//.exec(path)?.[1] ?? "its own files";
  const within = edges.filter((edge) => edge.every((path) => isIn(path, "shared/operations")));
  expect(within.length).toBeGreaterThan(100);
  expect(cycleIn(within.map((edge) => edge.map(folderOf)))).toBeUndefined();
});

test("no two files export a type or class of the same name", () => {
  const files = [...new Set(imports.map(({ file }) => file))];
  const names = files.flatMap((file) =>
    [...readFileSync(file, "utf8").matchAll(/^export (?:type|interface|class) (\w+)/gm)].map(([, name]) => name),
  );
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});
