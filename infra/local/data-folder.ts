import { randomBytes } from "node:crypto";
import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import * as z from "zod";
import { messageOf } from "../../shared/model/errors.js";
import { Database } from "./dynamodb.js";
import type { Template } from "./template.js";

/** Present from start to clean stop. It tells the CLI where the server is, and the next start whether this one crashed. */
const SERVER_FILE = "server.json";

/** Earlier releases wrote an item and its index entries separately, and their server file lacks this field. */
const ATOMIC = { atomicWrites: true } as const;
const atomicSchema = z.object({ atomicWrites: z.literal(true) });

/** Where local mode keeps its tables and keys. Only its owner can read it. */
export class DataFolder {
  readonly path: string;

  constructor(path: string) {
    this.path = resolve(path);
  }

  /** Takes the folder for this process. The lock is the operating system's, so it ends with the process. */
  async open(template: Template): Promise<Database> {
    const needsRepair = (): boolean => {
      const isNeeded = this.has(SERVER_FILE) && !this.wasWrittenAtomically();
      // The field is left out until the repair is done, in case this start is killed too.
      this.write(SERVER_FILE, JSON.stringify({ pid: process.pid, ...(!isNeeded && ATOMIC) }));
      return isNeeded;
    };
    try {
      const firstMade = mkdirSync(this.path, { recursive: true, mode: 0o700 });
      for (let made = this.path; firstMade && made.startsWith(firstMade); made = dirname(made))
        syncFolder(dirname(made));
      return await Database.open(template, { path: join(this.path, "tables"), needsRepair });
    } catch (error) {
      const cause = error instanceof Error ? error.cause : undefined;
      if (cause instanceof Error && "code" in cause && cause.code === "LEVEL_LOCKED") {
        throw new Error(`Another Belfry holds the data folder ${this.path}. Stop it, or choose another with --data.`, {
          cause: error,
        });
      }
      throw new Error(`The data folder ${this.path} cannot be opened: ${messageOf(cause ?? error)}`, { cause: error });
    }
  }

  /** The secret of this name, made on first use. */
  secret(name: "token" | "data-key"): string {
    if (!this.has(name)) this.write(name, `${randomBytes(32).toString("hex")}\n`);
    return readFileSync(join(this.path, name), "utf8").trim();
  }

  announce(url: string): void {
    this.write(SERVER_FILE, JSON.stringify({ url, pid: process.pid, ...ATOMIC }));
  }

  markStopped(): void {
    rmSync(join(this.path, SERVER_FILE), { force: true });
  }

  has(name: string): boolean {
    return existsSync(join(this.path, name));
  }

  write(name: string, text: string): void {
    const file = join(this.path, name);
    writeFileSync(`${file}.new`, text, { mode: 0o600, flush: true });
    renameSync(`${file}.new`, file);
    syncFolder(this.path);
  }

  private wasWrittenAtomically(): boolean {
    try {
      return atomicSchema.safeParse(JSON.parse(readFileSync(join(this.path, SERVER_FILE), "utf8"))).success;
    } catch {
      return false;
    }
  }
}

/** A new or renamed file outlasts a power cut only once its folder is synced. */
function syncFolder(path: string): void {
  let folder: number | undefined;
  try {
    folder = openSync(path, "r");
    fsyncSync(folder);
  } catch (error) {
    // Windows and some file systems cannot sync a folder, and a parent folder may not be readable.
    if (!["EPERM", "EACCES", "EISDIR", "EINVAL", "ENOTSUP"].includes((error as NodeJS.ErrnoException).code ?? ""))
      throw error;
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
}
