import { isUtf8 } from "node:buffer";
import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { type BuildFailure, buildSync, formatMessagesSync } from "esbuild";
import { NO_HOOKS_MARK } from "./host-file.js";

// esbuild takes x.ts for a missing x.js, so the paths below hold for the sources and for the built package.
const HERE = dirname(fileURLToPath(import.meta.url));
const ENTRY = "belfry-host.js";

const COMMONJS_GLOBALS = [
  'globalThis.require = process.getBuiltinModule("node:module").createRequire(import.meta.url);',
  "globalThis.__filename = import.meta.filename;",
  "globalThis.__dirname = import.meta.dirname;",
].join(" ");

/**
 * Bundles a procedures module, its dependencies and the host's main function into one .mjs file.
 * `packages` are further modules, each offered as one export of that name.
 */
export function bundleProcedures(
  proceduresFile: string | undefined,
  outFile: string,
  packages: Record<string, string> = {},
): void {
  const source = proceduresFile === undefined ? undefined : resolve(proceduresFile);
  if (source !== undefined) checkSource(source);
  const { code, inputs } = build(source, packages, resolve(outFile));
  const unfinished = `${outFile}.${process.pid}.tmp`;
  mkdirSync(dirname(outFile), { recursive: true });
  writeFileSync(unfinished, inputs.some(mayExportHooks) ? code : NO_HOOKS_MARK + code);
  renameSync(unfinished, outFile);
}

function checkSource(source: string): void {
  if (!statSync(source, { throwIfNoEntry: false })?.isFile())
    throw new Error(`There is no procedures file at ${source}`);
  // esbuild would quietly garble the strings of a file in a legacy code page.
  if (!isUtf8(readFileSync(source))) throw new Error(`The procedures file ${source} is not UTF-8: save it as UTF-8`);
}

function build(
  source: string | undefined,
  packages: Record<string, string>,
  outfile: string,
): { code: string; inputs: string[] } {
  // The module is imported late, so that the host can report what it throws.
  const imported = (file: string): string => `await import(${JSON.stringify(file)})`;
  const members = Object.entries(packages).map(([name, file]) => `${JSON.stringify(name)}: ${imported(file)}`);
  const load = `async () => ({ ${[...members, ...(source === undefined ? [] : [`...(${imported(source)})`])].join(", ")} })`;
  const contents = `import { serveCalls } from "./host/serve.js"; serveCalls(${load});`;
  try {
    const { outputFiles, metafile } = buildSync({
      stdin: { contents, resolveDir: HERE, sourcefile: ENTRY },
      alias: { "belfry/procedures": join(HERE, "index.js") },
      banner: { js: COMMONJS_GLOBALS },
      absWorkingDir: process.cwd(),
      outfile,
      bundle: true,
      platform: "node",
      format: "esm",
      target: "node20.19",
      sourcemap: "inline",
      sourcesContent: false,
      metafile: true,
      write: false,
      logLevel: "silent",
    });
    return { code: outputFiles.map(({ text }) => text).join(""), inputs: Object.keys(metafile.inputs) };
  } catch (error) {
    if (!isBuildFailure(error)) throw error;
    const faults = formatMessagesSync(error.errors, { kind: "error" }).join("").trimEnd();
    throw new Error(`The procedures file ${source} cannot be bundled:\n${faults}`, { cause: error });
  }
}

function isBuildFailure(error: unknown): error is BuildFailure {
  return error instanceof Error && "errors" in error;
}

/** CommonJS exports are known only at run time, but no module exports a name that its text never spells. */
function mayExportHooks(input: string): boolean {
  const file = resolve(input);
  if (file.startsWith(HERE + sep)) return false;
  return !statSync(file, { throwIfNoEntry: false }) || /\bhooks\b/.test(readFileSync(file, "utf8"));
}
