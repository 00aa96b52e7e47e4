import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { HOST_FILE } from "../shared/programs/procedure/host-file.js";
import { built } from "./package-files.js";

/** Packs what a container downloads at its start: the supervisor, and the user's procedures in `hostFile`. */
export function packContainerBundle(hostFile: string): Buffer {
  const folder = built("container", "bundle");
  const files = readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]);
  return gzipSync(JSON.stringify(Object.fromEntries([...files.sort(), [HOST_FILE, readFileSync(hostFile, "utf8")]])));
}
