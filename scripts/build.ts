import { execFile } from "node:child_process";
import { chmodSync, copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { type BuildOptions, build, type Plugin } from "esbuild";
import { build as buildSite } from "vite";
import * as z from "zod";
import { FUNCTION_NAMES, type FunctionName } from "../infra/package-files.js";
import { lazyGrammar } from "./lazy-grammar.js";

const run = promisify(execFile);
const SOURCES = ["shared", "functions", "infra", "clients"];
const FOR_NODE = { format: "esm", platform: "node", target: "node20.19" } as const;
const OF_MANY_FILES = ["zod", "chevrotain"];
const manifestSchema = z.object({ dependencies: z.record(z.string(), z.string()) });

/** The package itself, file by file, in the layout of the sources. */
async function compile(): Promise<void> {
  const entryPoints = SOURCES.flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((file) => join(folder, String(file))),
  ).filter((file) => file.endsWith(".ts") && !/^clients.(cli|console|container)/.test(file));
  await build({ entryPoints, outdir: "dist", outbase: ".", ...FOR_NODE });
}

/** Opening a thousand small modules would be most of a command's time, so the command line is bundled. */
async function bundleCli(): Promise<void> {
  const { dependencies } = manifestSchema.parse(JSON.parse(readFileSync("package.json", "utf8")));
  // It finds the host's files by its own place in the package.
  const path = "../../shared/programs/procedure/bundle.js";
  const inPlace: Plugin = {
    name: "in-place",
    setup: (builder) => builder.onResolve({ filter: /procedure\/bundle\.js$/ }, () => ({ path, external: true })),
  };
  await build({
    entryPoints: ["clients/cli/main.ts"],
    outdir: "dist/clients/cli",
    external: Object.keys(dependencies).filter((name) => !OF_MANY_FILES.includes(name)),
    plugins: [inPlace],
    bundle: true,
    splitting: true,
    ...FOR_NODE,
  });
  chmodSync("dist/clients/cli/main.js", 0o755);
}

/** What is deployed. Code that is imported on first use, such as a database driver, gets a file of its own. */
const DEPLOYED: BuildOptions = {
  outExtension: { ".js": ".mjs" },
  banner: {
    js: 'import { createRequire as requireFor } from "node:module"; const require = requireFor(import.meta.url);',
  },
  mainFields: ["module", "main"],
  external: ["pg-native"],
  bundle: true,
  splitting: true,
  minify: true,
  keepNames: true,
  format: "esm",
  platform: "node",
  target: "node22",
  logLevel: "error",
};

/** A user's own image may have any Node that Belfry supports. */
async function bundleContainer(): Promise<void> {
  await Promise.all([
    build({ ...DEPLOYED, ...FOR_NODE, entryPoints: ["clients/container/main.ts"], outdir: "dist/container/bundle" }),
    build({
      ...FOR_NODE,
      entryPoints: ["clients/container/bootstrap.ts"],
      outdir: "dist/container",
      bundle: true,
      minify: true,
      // It stands in the template, where a validator would take ${...} for a parameter.
      supported: { "template-literal": false },
    }),
  ]);
}

async function bundle(name: FunctionName): Promise<void> {
  const contents = `import { create } from "./${name}.js"; import { lambdaPlatform } from "./services.js";
    export const handler = create(lambdaPlatform());`;
  await build({
    stdin: { contents, resolveDir: "functions" },
    entryNames: name,
    outdir: join("dist/lambda", name),
    plugins: [lazyGrammar()],
    ...DEPLOYED,
  });
}

/** Local mode reads its wiring from this template, so it needs no CDK at run time. */
async function synthesize(): Promise<void> {
  const CDK_OUTDIR = mkdtempSync(join(tmpdir(), "belfry-synth-"));
  // Local mode always has containers, so it is given a network that does not exist.
  const CDK_CONTEXT_JSON = JSON.stringify({ vpc: "vpc-00000000", subnets: "subnet-00000000" });
  await run(process.execPath, ["dist/infra/app.js"], { env: { ...process.env, CDK_OUTDIR, CDK_CONTEXT_JSON } });
  copyFileSync(join(CDK_OUTDIR, "Belfry.template.json"), "dist/template.json");
  rmSync(CDK_OUTDIR, { recursive: true });
}

function declare(): Promise<unknown> {
  return run(process.execPath, ["node_modules/typescript/bin/tsc", "--project", "tsconfig.build.json"]);
}

rmSync("dist", { recursive: true, force: true });
await Promise.all([
  declare(),
  Promise.all([
    compile(),
    bundleCli(),
    bundleContainer(),
    buildSite({ configFile: "clients/console/vite.config.ts" }),
    ...FUNCTION_NAMES.map(bundle),
  ]).then(synthesize),
]);
