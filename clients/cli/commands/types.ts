import { writeFileSync } from "node:fs";
import type { Command } from "commander";
import { counted } from "../../../shared/time/words.js";
import { connect } from "../connect.js";
import { answer } from "../print.js";
import { typedModule } from "../typed-module.js";

export function register(program: Command): void {
  program
    .command("types")
    .description("write a TypeScript module with a typed submit function for each script")
    .option("-o, --out <file>", "default: standard output")
    .action(async ({ out }: { out?: string }, command: Command) => {
      const client = connect(command);
      const [scripts, me] = await Promise.all([client.definitions("scripts").list().all(), client.whoAmI()]);
      const { source, functions } = typedModule(scripts, me.name);
      if (out === undefined) return answer(command, { functions, source }, () => source.trimEnd());
      writeFileSync(out, source);
      answer(command, { functions, file: out }, () => `Wrote ${counted(functions.length, "function")} to ${out}.`);
    });
}
