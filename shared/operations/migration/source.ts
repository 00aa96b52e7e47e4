import * as z from "zod";
import { SECOND } from "../../model/clock.js";
import { BelfryError, invalid, parse } from "../../model/errors.js";
import { type CatalogAnswer, type CatalogRequest, catalogAnswers } from "../../model/migration/catalog.js";
import type { MigratingJob } from "../../model/migration/handover.js";
import { ID_TAG_LENGTH, idTagOf } from "../../model/migration/names.js";
import type { MigrationSource } from "../../model/migration/record.js";
import { nameSchema } from "../../model/names.js";
import { askAgent } from "../3-run/agent-questions.js";
import type { Request } from "../context.js";
import { Lookups, requireDefinition } from "../lookups.js";
import { callRunner } from "../tasks/parameters.js";

const DATABASES = ["mysql", "postgres", "oracle"];

/** A database whose jobs are being moved, and the way to reach it. */
export class SourceDatabase {
  private known: Set<string> | undefined;

  private constructor(
    private readonly request: Request,
    readonly name: string,
    readonly type: string,
    /** Without one, the runner reaches the database. */
    readonly agent: string | undefined,
    /** Undefined before the first cut-over. */
    readonly remembered: MigrationSource | undefined,
  ) {}

  /** The agent that runs the bodies also reads the catalog, unless another is named. */
  static async open(
    request: Request,
    given: string,
    options: { agent?: string; runOn?: string },
  ): Promise<SourceDatabase> {
    const lookups = new Lookups(request.store);
    const name = parse(nameSchema, given);
    const type = await databaseTypeOf(lookups, name, "source");
    const remembered = await request.store.migrations.sources.get(name);
    const running = options.runOn === undefined ? undefined : await lookups.find("agents", options.runOn);
    const agent = options.agent ?? running?.name ?? remembered?.agent;
    if (agent !== undefined) await requireDefinition(lookups, "agents", agent, "agent");
    return new SourceDatabase(request, name, type, agent, remembered);
  }

  /** How long a request is expected to take from here to the database, and back. */
  get leadMs(): number {
    return this.agent === undefined ? SECOND : 3 * SECOND;
  }

  async ask<Do extends CatalogRequest["do"]>(
    question: CatalogRequest & { do: Do },
    connection = this.name,
  ): Promise<CatalogAnswer<Do>> {
    const asked = { connection, request: question };
    const answer = await (this.agent === undefined
      ? callRunner(this.request, { ask: "catalog", ...asked }, z.unknown()).catch(suggestAgent)
      : askAgent(this.request, this.agent, asked));
    return catalogAnswers[question.do].parse(answer) as CatalogAnswer<Do>;
  }

  /** Returns the jobs in Belfry by their ids at the source. A job that has been deleted since is there as undefined. */
  async jobsInBelfry(ids: string[]): Promise<Map<string, MigratingJob | undefined>> {
    const { store } = this.request;
    const links = await store.migrations.links(this.name).getMany(ids);
    const jobs = await Promise.all(links.map(({ jobId }) => store.jobs.get(jobId)));
    return new Map(
      links.flatMap(({ id }, index): [string, MigratingJob | undefined][] => {
        const job = jobs[index];
        if (!job || job.deletedAt !== undefined) return [[id, undefined]];
        // The link is written first, so a crash can leave it without its job's record.
        const { migration } = job;
        return migration?.source === this.name && migration.id === id ? [[id, { ...job, migration }]] : [];
      }),
    );
  }

  /** Whether the job has been made at the source since the first cut-over. */
  isNew(id: string): boolean {
    if (!this.remembered) return false;
    this.known ??= new Set(this.remembered.known.match(new RegExp(`.{${ID_TAG_LENGTH}}`, "g")));
    return !this.known.has(idTagOf(id));
  }

  /** Stores what later commands need, so that they take no options. */
  async remember(given: string | undefined): Promise<void> {
    const { name, agent, remembered } = this;
    const zone = given ?? remembered?.zone;
    if (remembered && remembered.agent === agent && remembered.zone === zone) return;
    const known = remembered?.known ?? (await this.ask({ do: "list" })).tags.join("");
    await this.request.store.migrations.sources.update(name, () => ({ name, agent, zone, known }));
  }
}

export async function databaseTypeOf(lookups: Lookups, name: string, field: string): Promise<string> {
  const { type } = (await requireDefinition(lookups, "connections", name, field)).spec;
  if (DATABASES.includes(type)) return type;
  throw invalid(field, `${name} is a connection of type ${type}, and not a database.`, "wrong-connection");
}

function suggestAgent(error: unknown): never {
  if (!(error instanceof BelfryError) || error.code !== "connection-failed") throw error;
  const detail = `${error.detail}. If only an agent can reach it, name the agent with --agent.`;
  throw new BelfryError(error.status, error.code, detail, error.fields);
}
