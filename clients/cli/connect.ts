import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Command } from "commander";
import { BelfryClient } from "../sdk/index.js";
import { refusal } from "./failure.js";

export interface Server {
  url: string;
  token: string;
}

export function dataFolder(command: Command): string {
  return resolve(command.optsWithGlobals().data ?? (process.env.BELFRY_DATA || ".belfry"));
}

export function connect(command: Command): BelfryClient {
  return new BelfryClient(findServer(command));
}

/** For watching a task that may take hours: it rides out a break of half a minute or more. */
export function connectWithRetries(command: Command): BelfryClient {
  return new BelfryClient({ ...findServer(command), retries: 12 });
}

/** The token in the data folder goes only to the server that runs on that folder. */
export function findServer(command: Command): Server {
  const folder = dataFolder(command);
  const local = localUrl(folder);
  const url = process.env.BELFRY_URL?.trim().replace(/\/+$/, "") || local;
  if (url === undefined) {
    const ways = 'Start one with "belfry local", name its folder with --data, or set BELFRY_URL and BELFRY_TOKEN.';
    throw refusal(`No local Belfry runs on ${folder}. ${ways}`, "no-server");
  }
  if (!/^https?:\/\/[^@]+$/i.test(url) || !URL.canParse(url)) {
    throw refusal("BELFRY_URL must be a URL such as https://host, without a user or password.", "no-server");
  }
  const token = process.env.BELFRY_TOKEN?.trim() || (url === local ? readIfThere(folder, "token")?.trim() : undefined);
  if (!token) throw refusal(`Set BELFRY_TOKEN to a token for ${url}.`, "no-token");
  if (/[^ -~]/.test(token)) throw refusal("BELFRY_TOKEN holds a character that no token has.", "no-token");
  return { url, token };
}

function localUrl(folder: string): string | undefined {
  const text = readIfThere(folder, "server.json");
  try {
    const { url, pid } = JSON.parse(text ?? "");
    // A crash leaves the file behind, and another program may have the port by now.
    process.kill(pid, 0);
    return /^http:\/\/127\.0\.0\.1:\d+$/.test(url) ? url : undefined;
  } catch {
    return undefined;
  }
}

function readIfThere(folder: string, name: string): string | undefined {
  try {
    return readFileSync(join(folder, name), "utf8");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
}
