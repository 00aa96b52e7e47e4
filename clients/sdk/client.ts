import type { BodyInputOf, ReplyOf } from "../../shared/model/api/endpoints.js";
import type { ExportQuery } from "../../shared/model/api/manifests.js";
import type { CapacityView, ForecastItem, PreviewView } from "../../shared/model/api/views.js";
import type { Change } from "../../shared/model/change.js";
import type { Kind } from "../../shared/model/definitions/kinds.js";
import type { Manifest } from "../../shared/model/manifest.js";
import { Grants, Tokens } from "./access.js";
import { Definitions } from "./definitions.js";
import { fetchExport } from "./export.js";
import { Inboxes } from "./inboxes.js";
import { Jobs } from "./jobs.js";
import { type Listing, listing, type Query } from "./listing.js";
import { Migrations } from "./migrations.js";
import { type BelfryOptions, type CallFunction, callWithRetries } from "./retry.js";
import { Tasks } from "./tasks.js";
import type { CallOptions } from "./transport.js";

/** Belfry's API, for Node and for browsers. A refusal is thrown as an `ApiError`. */
export class BelfryClient {
  /** Calls any route of the API by its name. */
  readonly call: CallFunction;
  readonly jobs: Jobs;
  readonly tasks: Tasks;
  readonly inboxes: Inboxes;
  readonly migrations: Migrations;
  readonly tokens: Tokens;
  readonly grants: Grants;
  readonly settings: SettingsApi;

  constructor(options: BelfryOptions) {
    this.call = (name, input) => callWithRetries(options, name, input);
    this.jobs = new Jobs(this.call);
    this.tasks = new Tasks(this.call);
    this.inboxes = new Inboxes(this.call);
    this.migrations = new Migrations(this.call);
    this.tokens = new Tokens(this.call);
    this.grants = new Grants(this.call);
    this.settings = new SettingsApi(this.call);
  }

  /** The scripts, the queues, or the named objects of any other kind. */
  definitions<K extends Kind>(kind: K): Definitions<K> {
    return new Definitions(this.call, kind);
  }

  whoAmI(options?: CallOptions): Promise<ReplyOf<"whoAmI">> {
    return this.call("whoAmI", options);
  }

  /** A schedule's next dates, its description and the traps that it falls into. */
  preview(body: BodyInputOf<"previewSchedule">, options?: CallOptions): Promise<PreviewView> {
    return this.call("previewSchedule", { ...options, body });
  }

  /** All that will run in a period; by default the coming week. */
  forecast(query?: Query<"forecast">, options?: CallOptions): Listing<ForecastItem> {
    return listing(this.call, "forecast", { ...options, query });
  }

  /** How many runners are in use and allowed, and whether programs can run in containers. */
  capacity(options?: CallOptions): Promise<CapacityView> {
    return this.call("capacity", options);
  }

  /** Figures on the jobs and queues, in Prometheus's text format. */
  metrics(query?: Query<"metrics">, options?: CallOptions): Promise<string> {
    return this.call("metrics", { ...options, query });
  }

  /** Sends a test message through a notification. */
  testNotification(name: string, options?: CallOptions): Promise<ReplyOf<"testNotification">> {
    return this.call("testNotification", { ...options, path: { name } });
  }

  /** Runs and changes, newest first. */
  log(query?: Query<"readLog">, options?: CallOptions): Listing<Change> {
    return listing(this.call, "readLog", { ...options, query });
  }

  /** Removes the log entries that match, and tells how many they were. */
  async purgeLog(query: Query<"purgeLog">, options?: CallOptions): Promise<number> {
    let [purged, cursor] = [0, query.cursor];
    do {
      const round = await this.call("purgeLog", { ...options, query: { ...query, cursor } });
      purged += round.purged;
      cursor = round.nextCursor ?? undefined;
    } while (cursor !== undefined);
    return purged;
  }

  /** The definitions and jobs, without secrets, however many pages they take. */
  export(query?: Omit<ExportQuery, "cursor">, options?: CallOptions): Promise<Manifest> {
    return fetchExport(this.call, query, options);
  }

  /** Puts an event on the bus, for triggers and for chains that await one. */
  publish(body: BodyInputOf<"publishEvent">, options?: CallOptions): Promise<ReplyOf<"publishEvent">> {
    return this.call("publishEvent", { ...options, body });
  }
}

export class SettingsApi {
  constructor(private readonly call: CallFunction) {}

  get(options?: CallOptions): Promise<ReplyOf<"getSettings">> {
    return this.call("getSettings", options);
  }

  /** Changes only the given fields; null restores one's default. */
  edit(body: BodyInputOf<"editSettings">, options?: CallOptions): Promise<ReplyOf<"editSettings">> {
    return this.call("editSettings", { ...options, body });
  }
}
