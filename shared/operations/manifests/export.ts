import { localName } from "../../import/order.js";
import { type ExportQuery, type ExportReply, MAX_ENTRIES } from "../../model/api/manifests.js";
import { sameJson } from "../../model/change.js";
import { builtInOf, type Definition, type Kind } from "../../model/definitions/kinds.js";
import { SETTINGS, settingsSchema } from "../../model/definitions/settings.js";
import { invalid } from "../../model/errors.js";
import { type Body, type Manifest, manifestOf, SECTIONS, type Section } from "../../model/manifest.js";
import { OPEN_STATUSES } from "../../model/task/status.js";
import { chunks } from "../../store/merge.js";
import type { Request } from "../context.js";
import { fillPage, positionIn } from "../paging.js";
import { bodyOf, type Exported, mayExport, tidy } from "./bodies.js";
import { JobExport } from "./export-jobs.js";

type Wanted = readonly (Section | "settings")[];

/** A definition, an open task or a job. Its position is `section/place in that section`. */
interface Candidate {
  position: string;
  subject: Definition<Kind> | { task: string } | { job: string };
}

const EVERYTHING: Wanted = [...SECTIONS, "settings"];

/** Exports one page if the query has a limit or a cursor, and otherwise everything. */
export async function exportDefinitions(request: Request, query: ExportQuery): Promise<ExportReply> {
  const { sections = EVERYTHING, limit, cursor } = query;
  if (limit === undefined && cursor === undefined) return exportManifest(request, sections);
  const candidates = candidatesAfter(request, sections, positionIn(cursor));
  const page = await fillPage(candidates, limit ?? MAX_ENTRIES, ({ position }) => position, loader(request));
  const settings = cursor ? undefined : await settingsOf(request, sections);
  return { ...assemble(page.items, settings), nextCursor: page.nextCursor };
}

/** Exports everything that the caller may see, without secrets. */
export async function exportManifest(request: Request, sections: Wanted): Promise<Manifest> {
  const load = loader(request);
  const found: (Exported | undefined)[] = [];
  for await (const chunk of chunks(candidatesAfter(request, sections), 100)) found.push(...(await load(chunk)));
  return assemble(found, await settingsOf(request, sections));
}

function assemble(found: (Exported | undefined)[], settings: Body | undefined): Manifest {
  const notes = found.flatMap((each) => each?.note ?? []).sort();
  return manifestOf(
    found.flatMap((each) => each?.entry ?? []),
    { notes, settings },
  );
}

async function settingsOf({ store }: Request, wanted: Wanted): Promise<Body | undefined> {
  const stored = wanted.includes("settings") ? await store.definitions("settings").find(SETTINGS) : undefined;
  const settings = tidy(settingsSchema, stored?.spec ?? {});
  return sameJson(settings, {}) ? undefined : settings;
}

async function* candidatesAfter({ store }: Request, wanted: Wanted, last?: string): AsyncGenerator<Candidate, void> {
  const sections = SECTIONS.filter((section) => wanted.includes(section));
  const first = last === undefined ? 0 : sections.findIndex((section) => last.startsWith(`${section}/`));
  if (first < 0) throw invalid("cursor", "The cursor is not one that this export gave.");
  for (const section of sections.slice(first)) {
    const after = section === sections[first] ? last?.slice(section.length + 1) : undefined;
    if (section === "series") {
      for await (const { id, position } of store.tasks.list({ statuses: OPEN_STATUSES }, { after, pageSize: 1000 }))
        yield { position: `${section}/${position}`, subject: { task: id } };
    } else if (section === "jobs") {
      for await (const { name, id, summary } of store.jobList.list(after))
        if (summary.idle && summary.state !== "completed")
          yield { position: `${section}/${name}`, subject: { job: id } };
    } else {
      for await (const subject of store.definitions(section).list(after))
        yield { position: `${section}/${subject.name}`, subject };
    }
  }
}

function loader(request: Request): (candidates: Candidate[]) => Promise<(Exported | undefined)[]> {
  const jobs = new JobExport(request);
  const load = ({ subject }: Candidate): Exported | Promise<Exported | undefined> | undefined =>
    "kind" in subject
      ? shown(request, subject)
      : "task" in subject
        ? jobs.ofTask(subject.task)
        : jobs.ofJob(subject.job);
  return (candidates) => Promise.all(candidates.map(load));
}

function shown({ caller }: Request, definition: Definition<Kind>): Exported | undefined {
  const { kind } = definition;
  const builtIn = builtInOf(kind);
  const isUntouched = definition.name === builtIn?.name && sameJson(definition.spec, builtIn.spec);
  if (isUntouched || !mayExport(caller, definition)) return undefined;
  const [name, body] = [localName(definition.name, caller.name), bodyOf(definition)];
  const entry = { section: kind, name, body };
  if (body.sealed) return { entry, note: `The script ${name} is sealed, so its program is left out.` };
  const hasUrl = kind === "connections" && body.url;
  return hasUrl ? { entry, note: `The connection ${name} is shown without its credentials.` } : { entry };
}
