import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { environmentSchema } from "../../functions/services.js";
import { built } from "../../infra/package-files.js";
import { MINUTE } from "../../shared/model/clock.js";
import { figure, percentile, type Report, type Settings, table } from "../harness/report.js";
import { scoped } from "../harness/scope.js";

const MAX_RATIO = 2;
const LOAD = "const began = performance.now(); await import(process.argv[1]); console.log(performance.now() - began);";

const ONE_CLIENT = `import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
  const client = new DynamoDBClient({});
  export const handler = (event) => client.send(new GetItemCommand(event));`;

/** What every function needs before any of Belfry's own code. */
const LIBRARIES = `${ONE_CLIENT}
  import { Logger } from "@aws-lambda-powertools/logger";
  import { EventBridgeClient } from "@aws-sdk/client-eventbridge";
  import middy from "@middy/core";
  import * as z from "zod";
  export const more = [new Logger(), new EventBridgeClient({}), middy(), z.object({ id: z.string() }).parse({ id: "" })];`;

const env = {
  ...Object.fromEntries(Object.keys(environmentSchema.shape).map((name) => [name, "1"])),
  AWS_REGION: "us-east-1",
  AWS_ENDPOINT_URL: "http://127.0.0.1",
  AWS_ACCESS_KEY_ID: "unused",
  AWS_SECRET_ACCESS_KEY: "unused",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
};

export function bundles({ small }: Settings): Promise<Report> {
  return scoped(async (scope) => {
    const subjectOf = (name: string, file: string): { name: string; file: string; times: number[] } => ({
      name,
      file,
      times: [],
    });
    const floor = subjectOf("Only the DynamoDB client", await bundle(ONE_CLIENT, scope.folder()));
    const libraries = subjectOf(
      "With EventBridge's, zod, middy and the logger",
      await bundle(LIBRARIES, scope.folder()),
    );
    const own = ["submit", "tick"].map((name) => subjectOf(name, built("lambda", name, `${name}.mjs`)));
    const rounds = small ? 3 : 21;
    for (let round = 0; round < rounds; round++)
      for (const { file, times } of [floor, libraries, ...own]) times.push(loadTime(file));

    const rows = [floor, libraries, ...own].map(({ name, times }) => [name, figure(percentile(times, 50), 1)]);
    return {
      sections: [table(`Loading a bundle in a new process: the median of ${rounds}`, ["Bundle", "Time, ms"], rows)],
      targets: own.map(({ name, times }) => {
        const ratio = percentile(times, 50) / percentile(floor.times, 50);
        const target = `At most ${MAX_RATIO} times the DynamoDB client's`;
        return {
          measure: `Loading the ${name} bundle`,
          target,
          result: `${figure(ratio, 2)} times`,
          isMet: ratio <= MAX_RATIO,
        };
      }),
    };
  });
}

/** As Lambda's init phase: the module is loaded and its clients are made, and no request is sent. */
function loadTime(file: string): number {
  const args = ["--input-type=module", "--eval", LOAD, pathToFileURL(file).href];
  return Number(execFileSync(process.execPath, args, { env, timeout: MINUTE }));
}

/** Bundled as the functions are, so that what the SDK imports on first use is left out of all. */
async function bundle(contents: string, outdir: string): Promise<string> {
  await build({
    stdin: { contents, resolveDir: built() },
    banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
    outdir,
    outExtension: { ".js": ".mjs" },
    mainFields: ["module", "main"],
    ...{ bundle: true, splitting: true, minify: true, keepNames: true, format: "esm", platform: "node" },
  });
  return join(outdir, "stdin.mjs");
}
