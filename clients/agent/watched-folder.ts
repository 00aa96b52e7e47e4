import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import pMap from "p-map";
import type { Instant } from "../../shared/calendar/index.js";
import type { FileReport, FolderWatch } from "../../shared/model/api/agent-protocol.js";
import { matchesWildcard } from "../../shared/model/events/wildcard.js";

const STATS_AT_ONCE = 4;

interface FileState {
  file: FileReport;
  /** When it was first seen like this. Its own time says nothing, as a copy can carry the original's. */
  since: Instant;
  isReported: boolean;
}

/** What one watch has seen of its folder. */
export class WatchedFolder {
  private sightings = new Map<string, FileState>();

  constructor(readonly watch: FolderWatch) {}

  /** The files that are ready and not yet reported, oldest first. Rejects if the folder cannot be read. */
  async look(now: () => Instant): Promise<FileReport[]> {
    const { folder, name: pattern, minSize, steadyMs } = this.watch;
    const began = now();
    const names = (await readdir(folder)).filter((name) => matchesWildcard(pattern, name));
    const files = await pMap(names, (name) => this.measure(name), { concurrency: STATS_AT_ONCE });
    const before = this.sightings;
    this.sightings = new Map();
    for (const file of files) {
      if (!file || file.size < minSize) continue;
      const known = before.get(file.name);
      const isSame = known?.file.size === file.size && known.file.modifiedAt === file.modifiedAt;
      this.sightings.set(file.name, isSame ? known : { file, since: now(), isReported: false });
    }
    return [...this.sightings.values()]
      .filter(({ since, isReported }) => !isReported && (steadyMs === 0 || began - since >= steadyMs))
      .map(({ file }) => file)
      .sort((a, b) => a.modifiedAt - b.modifiedAt);
  }

  markReported({ name }: FileReport): void {
    const sighting = this.sightings.get(name);
    if (sighting) sighting.isReported = true;
  }

  private async measure(name: string): Promise<FileReport | undefined> {
    // It may have gone since the folder was read.
    const stats = await stat(join(this.watch.folder, name)).catch(() => undefined);
    if (!stats?.isFile()) return undefined;
    // A file that is moved or copied in may keep its old modification time, but its change time is always new.
    if (stats.ctimeMs < (this.watch.since ?? 0)) return undefined;
    return { trigger: this.watch.trigger, name, size: stats.size, modifiedAt: Math.floor(stats.mtimeMs) };
  }
}
