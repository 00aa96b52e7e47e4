import { once } from "node:events";
import { connect } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { Client } from "pg";
import { type Address, CONNECT_TIMEOUT_MS, KEEP_ALIVE_MS } from "../address.js";

const CANCEL_REQUEST = 80877102;
const CANCEL_TIMEOUT_MS = 2000;

export interface BackendKey {
  processID: number;
  secretKey: number;
}

/** `pg` takes each setting that is missing or empty from a PG variable, so none is left that way. */
export async function openClient(address: Address, name: string): Promise<{ client: Client; key?: BackendKey }> {
  const { default: pg } = await import("pg");
  const user = address.user || "postgres";
  const client = new pg.Client({
    host: address.host,
    port: address.port,
    user,
    password: () => {
      if (!address.password) throw new Error("the server wants a password, and the connection has none");
      return address.password;
    },
    database: address.database || user,
    ssl: tlsOf(address),
    sslnegotiation: "postgres",
    client_encoding: "utf8",
    application_name: name,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
    types: { getTypeParser: () => String },
  });
  // These two have no value that means "none".
  const unset = { options: address.options.get("options"), replication: undefined };
  Object.assign(Reflect.get(client, "connectionParameters"), unset);
  // The running query gets the same error.
  client.on("error", () => {});
  let key: BackendKey | undefined;
  client.connection.once("backendKeyData", (data: BackendKey) => {
    key = data;
  });
  try {
    await client.connect();
    return { client, key };
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
}

export async function closeClient(client: Client): Promise<void> {
  const { stream } = client.connection;
  const ended = client.end();
  // A server that is gone would never close its side.
  stream.end(() => stream.destroy());
  await ended;
}

/** The protocol's own cancel. It needs no login and no free connection slot, and PgBouncer passes it on. */
export async function requestCancel({ host, port }: Address, { processID, secretKey }: BackendKey): Promise<void> {
  const request = Buffer.alloc(16);
  for (const [index, word] of [request.length, CANCEL_REQUEST, processID, secretKey].entries()) {
    request.writeInt32BE(word, index * 4);
  }
  const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket.setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
  socket.resume().write(request);
  await once(socket, "close");
}

function tlsOf({ tls, ca }: Address): ConnectionOptions | false {
  if (tls === "off") return false;
  return {
    ca,
    rejectUnauthorized: tls !== "unverified",
    ...(tls === "chain" && { checkServerIdentity: () => undefined }),
  };
}
