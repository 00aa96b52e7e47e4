import type { Command } from "commander";
import type { BelfryClient, Definition, Kind } from "../../sdk/index.js";
import type { FieldOption, RequestBody } from "../fields.js";

/** What a kind adds to the commands that all kinds have. */
export interface Family<K extends Kind = Kind> {
  summary: string;
  /** Headings, each with the path of its field. */
  columns: Record<string, string>;
  /** Adds to the definitions what the list shows beside them. */
  annotate?(client: BelfryClient, rows: Definition<K>[]): Promise<Definition<K>[]>;
  deleteFields?: FieldOption[];
  /** Adds the kind's own flags to `set`, and its own commands to the family. */
  extend?(family: Command, set: Command): void;
  /** Turns those flags into fields. */
  prepare?(body: RequestBody, command: Command, client: BelfryClient): Promise<RequestBody>;
  /** Sets of fields, by path, of which a definition has one. Giving one removes the others. */
  alternatives?: string[][];
  /** The paths of further stored fields that cannot stay beside those of the patch. */
  displaced?(patch: RequestBody, current: Definition<K>): string[];
}
