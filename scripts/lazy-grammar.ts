import { join, resolve } from "node:path";
import { build, type Plugin } from "esbuild";

const FOLDER = resolve("shared/sql");
/** The modules that use the parser toolkit, and the one function that each offers to other modules. */
const ENTRIES: Record<string, string> = { parse: "parseSql", tokens: "tokenize" };
const MODULES = ["parse", "tokens", "grammar", "nodes"].map((name) => join(FOLDER, `${name}.ts`));
const TOOLKIT = "./chevrotain.cjs";

/**
 * Makes a bundle load the SQL expression grammar when it first parses an expression, which most invocations never do.
 * Parsing is synchronous, so `import()` cannot do that. Instead the grammar is reached through `require`, which esbuild
 * evaluates on first use, and the toolkit gets a file of its own so that it is not even compiled before then.
 */
export function lazyGrammar(): Plugin {
  return {
    name: "lazy-grammar",
    setup(builder) {
      builder.onResolve({ filter: /\/(parse|tokens)\.js$/ }, ({ path, resolveDir, importer, namespace }) => {
        const name = Object.keys(ENTRIES).find((each) => join(resolveDir, path) === join(FOLDER, `${each}.js`));
        const isFromOutside = namespace === "file" && !MODULES.includes(importer);
        return name && isFromOutside ? { namespace: "lazy", path: name } : undefined;
      });
      builder.onResolve({ filter: /^chevrotain$/ }, ({ path }) => ({ namespace: "lazy", path }));
      builder.onResolve({ filter: /chevrotain\.cjs$/ }, ({ path }) => ({ path, external: true }));
      builder.onLoad({ filter: /./, namespace: "lazy" }, ({ path }) => {
        const name = ENTRIES[path];
        const contents = name
          ? `export const ${name} = (text) => require("./${path}.js").${name}(text);`
          : `module.exports = require("${TOOLKIT}");`;
        return { contents, resolveDir: FOLDER };
      });
      builder.onEnd(async () => {
        const outfile = join(builder.initialOptions.outdir ?? "", TOOLKIT);
        const { minify, keepNames, platform, target } = builder.initialOptions;
        await build({
          entryPoints: ["chevrotain"],
          outfile,
          bundle: true,
          format: "cjs",
          minify,
          keepNames,
          platform,
          target,
        });
      });
    },
  };
}
