import { statSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { Project, REPOSITORY } from "./project.js";
import { itWorksIn } from "./works.js";

const [clone, project] = [new Project(), new Project()];
let tarball: string;

beforeAll(async () => {
  await clone.run("git", "clone", "--quiet", REPOSITORY, ".");
  tarball = join(clone.folder, (await clone.run("npm", "pack")).trim().split("\n").at(-1));
  // The strictest rule that a user can have: nothing may depend on an install script.
  await project.install("--ignore-scripts", tarball);
});

test("the file holds the build, the schema and the licence, in under 7 MB", async () => {
  const files = (await clone.run("tar", "-tzf", tarball)).trim().split("\n");
  const expected =
    /^package\/(dist\/.*\.([cm]?js|d\.ts|json|html|css|svg)|schema\/.*\.json|package\.json|README\.md|LICENSE)$/;
  expect(files.filter((file) => !expected.test(file))).toEqual([]);
  expect(files).toEqual(expect.arrayContaining(["package/LICENSE", "package/schema/definitions.schema.json"]));
  expect(statSync(tarball).size).toBeLessThan(7_000_000);
});

itWorksIn(project);
