import type { Command } from "commander";
import { CONSULTED, noConnection, readSources, type SourceFile } from "../../../shared/import/index.js";
import { withoutValues } from "../../../shared/import/passwords.js";
import { sourceOptionsSchema } from "../../../shared/model/api/manifests.js";
import { parse } from "../../../shared/model/errors.js";
import { type Body, entriesOf, holdsJobs, type Manifest, manifestOf } from "../../../shared/model/manifest.js";
import { ApiError } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { answer } from "../print.js";
import { describeChanges, describeReport } from "./describe.js";
import { readLimited, writeWhole } from "./files.js";
import { type SendResult, send } from "./send.js";
import { toYaml } from "./yaml.js";

export interface ImportFlags {
  dryRun?: boolean;
  diff?: boolean;
  out?: string;
}

const TIMEOUT_MS = 5000;

export async function runImport(
  files: string[],
  { dryRun, diff, out, ...rest }: ImportFlags,
  command: Command,
): Promise<void> {
  const options = parse(sourceOptionsSchema.strip(), rest);
  if (out && files.includes(out)) throw refusal("--out would overwrite a file that is being imported.");
  const misplaced = files.find((name) => /\.(ya?ml|json)$/i.test(name));
  if (misplaced) throw refusal(`${misplaced} looks like a definitions file. Use "belfry apply" for that.`);
  const sources: SourceFile[] = [];
  for (const name of files) sources.push({ name, content: await readLimited(name) });

  const needsServer = diff || !(dryRun || out);
  const consult = async (signal?: AbortSignal): Promise<Manifest> =>
    connect(command).export({ sections: [...CONSULTED] }, { signal });
  // A dry run needs no server, but one that is there knows the connection's type and the jobs of each agent.
  const existing = needsServer
    ? await consult()
    : (options.connection ?? options.agent) === undefined
      ? undefined
      : await consult(AbortSignal.timeout(TIMEOUT_MS)).catch(withoutServer);
  const read = readSources(sources, options, Date.now(), existing);
  const { manifest, lacksConnection } = read;
  if (needsServer && lacksConnection)
    throw refusal(`${noConnection(options.connection).detail} See --connection.`, "unknown-connection");

  const sent = needsServer ? await send(connect(command), manifest, Boolean(dryRun || diff || out)) : undefined;
  const outcome: SendResult | undefined = sent && { ...sent, changes: sent.changes.map(withoutValues) };
  const report = sent ? read.reportAfter(sent.changes) : read.report;
  if (out) await writeWhole(out, toYaml(forFile(manifest)), 0o600);
  const ending = out ? `Wrote ${out}; Belfry is unchanged.` : dryRun || diff ? "Nothing was written." : "Imported.";
  answer(command, { ...report, ...outcome }, () =>
    [describeReport(report), ...(outcome ? ["", describeChanges(outcome)] : []), ending].join("\n"),
  );
}

function withoutServer(error: unknown): undefined {
  if (error instanceof ApiError || (error instanceof Error && error.name === "TimeoutError")) return undefined;
  throw error;
}

/** A file fixes its dates, so that an edit of one counts. As in an export, hidden values are left out. */
function forFile(manifest: Manifest): Manifest {
  const notes: string[] = [];
  const entries = entriesOf(manifest).map(({ computed: _, ...entry }) => {
    const { section, name, body } = entry;
    const declared = (manifest.scripts?.[String(body?.script)]?.parameters ?? []) as Body[];
    const values = Object.entries(holdsJobs(section) ? (body?.parameters ?? {}) : {});
    const shown = values.filter(([key]) => !declared.some((each) => each.hidden && each.name === key));
    if (shown.length === values.length) return entry;
    notes.push(`The ${section === "series" ? "series" : "job"} ${name} is shown without its hidden values.`);
    return { ...entry, body: { ...body, parameters: Object.fromEntries(shown) } };
  });
  return manifestOf(entries, { notes, settings: manifest.settings });
}
