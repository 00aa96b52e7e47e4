import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { gunzipSync } from "node:zlib";
import { signedFetch } from "./signed-fetch.js";

// This is the container's command. It is part of the task definition, so that a stock Node image needs nothing else, and
// it must stay small: it downloads the bundle and hands over to it.

const response = await signedFetch("s3")(process.env.BELFRY_BUNDLE_URL ?? "", { signal: AbortSignal.timeout(120_000) });
if (!response.ok) throw new Error(`Belfry's bundle could not be downloaded: status ${response.status}`);
const files = JSON.parse(gunzipSync(await response.arrayBuffer()).toString()) as Record<string, string>;
const folder = mkdtempSync(join(tmpdir(), "belfry-container-"));
for (const [name, text] of Object.entries(files)) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
}
await import(pathToFileURL(join(folder, "main.mjs")).href);
