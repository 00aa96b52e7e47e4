import { EventEmitter, once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { systemClock } from "../../shared/model/clock.js";
import { messageOf } from "../../shared/model/errors.js";
import type { Logger } from "../../shared/operations/context.js";
import { bundleProcedures } from "../../shared/programs/procedure/bundle.js";
import { HOST_FILE } from "../../shared/programs/procedure/host-file.js";
import { HostPool } from "../../shared/programs/procedure/host-pool.js";
import { built } from "../package-files.js";
import { Cloud, type CloudOptions } from "./cloud.js";
import { DataFolder } from "./data-folder.js";
import { Template } from "./template.js";

export interface LocalOptions {
  /** 0 takes any free port. */
  port: number;
  data: string;
  procedures?: string;
  /** ADMIN's token. Without it, one is made and kept in the data folder. */
  token?: string;
}

export interface LocalServer {
  url: string;
  token: string;
  folder: DataFolder;
  /** The bundle of procedures. */
  hostFile: string;
  /** Emits "write" when a function has stored something, so that nothing in this process has to poll. */
  changes: EventEmitter<{ write: [] }>;
  close(): Promise<void>;
}

const log: Logger = {
  info: () => {},
  error: (message, { error, ...fields }) => console.error(`belfry: ${message} ${JSON.stringify(fields)}`, error ?? ""),
};

/** Runs the product on this machine. It either starts whole, or fails and leaves nothing running. */
export async function startLocal(options: LocalOptions): Promise<LocalServer> {
  const undo: (() => unknown)[] = [];
  const close = async (): Promise<void> => {
    for (const step of undo.splice(0).reverse()) await step();
  };
  try {
    let isReady = (_cloud: Cloud): void => {};
    const ready = new Promise<Cloud>((resolve) => {
      isReady = resolve;
    });
    const server = createServer(async (request, response) => (await ready).gateway.listen(request, response));
    const url = await listen(server, options.port);
    undo.push(() => server.close().closeAllConnections());

    const template = new Template();
    const folder = new DataFolder(options.data);
    const database = await folder.open(template);
    undo.push(async () => {
      await database.close();
      folder.markStopped();
    });

    const { BELFRY_TOKEN: _, ...env } = process.env;
    const hostFile = join(folder.path, HOST_FILE);
    // The demo's procedures are always there, so that its tasks go on when a later start leaves out --demo.
    bundleProcedures(options.procedures, hostFile, { demo: built("infra/local/demo/procedures.js") });
    if (options.procedures !== undefined) await checkLoads(hostFile, env);

    const token = options.token ?? folder.secret("token");
    const secrets = { adminToken: token, dataKey: folder.secret("data-key") };
    const changes = new EventEmitter<{ write: [] }>();
    const intercept: CloudOptions["intercept"] = async (call, send) => {
      const reply = await send(call);
      if (call.action === "PutItem" || call.action === "UpdateItem") changes.emit("write");
      return reply;
    };
    const cloud = new Cloud({
      intercept,
      template,
      database,
      clock: systemClock,
      log,
      env,
      secrets,
      runnerRoot: folder.path,
    });
    undo.push(() => cloud.close());
    await cloud.start();
    isReady(cloud);
    folder.announce(url);
    return { url, token, folder, hostFile, changes, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function listen(server: Server, port: number): Promise<string> {
  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
  } catch (error) {
    const isTaken = error instanceof Error && "code" in error && error.code === "EADDRINUSE";
    throw new Error(
      isTaken ? `Port ${port} is in use. Choose another with --port.` : `Port ${port}: ${messageOf(error)}`,
      { cause: error },
    );
  }
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Better to refuse at the start than to fail every task that falls due. */
async function checkLoads(hostFile: string, env: NodeJS.ProcessEnv): Promise<void> {
  const hosts = new HostPool({ hostFile, env });
  try {
    await hosts.warm();
  } finally {
    await hosts.close();
  }
}
