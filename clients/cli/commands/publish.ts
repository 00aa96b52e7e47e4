import type { Command } from "commander";
import { connect } from "../connect.js";
import { addAnyField, requestBodyOf } from "../fields.js";
import { ENCODING_OPTION, readFields } from "../input-file.js";
import { answer } from "../print.js";

interface Flags {
  file?: string;
  encoding?: string;
  idempotencyKey?: string;
}

export function register(program: Command): void {
  addAnyField(program.command("publish"), false)
    .summary("put an event on the bus")
    .description("Puts an event on the bus, for triggers and chains. --file and --set give the fields of its detail.")
    .arguments("<source> <type>")
    .option("-f, --file <file>", "the detail, as JSON or YAML; - is standard input")
    .option(...ENCODING_OPTION)
    .option("--idempotency-key <key>", "a second event with this key starts no task")
    .action(async (source: string, type: string, { file, encoding, idempotencyKey }: Flags, command: Command) => {
      const detail = requestBodyOf(command, await readFields(file, encoding));
      const event = await connect(command).publish({ source, type, detail }, { idempotencyKey });
      answer(command, event, ({ id }) => `Published the event ${id}.`);
    });
}
