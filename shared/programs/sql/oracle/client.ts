import { generateKeyPairSync } from "node:crypto";
import type oracledb from "oracledb";
import { SECOND } from "../../../model/clock.js";
import { invalid } from "../../../model/errors.js";
import { type Address, CONNECT_TIMEOUT_MS } from "../address.js";

export type Oracle = typeof oracledb;

const CLOSE_TIMEOUT_MS = 1000;
/** The thin driver obeys these, and has no setting that turns them off. */
const STRAY_VARIABLES = ["ORA_EDITION", "ORA_SDTZ", "ORA_DEBUG_JDWP"];

export async function openOracle(address: Address): Promise<{ oracle: Oracle; connection: oracledb.Connection }> {
  const { host, port, database, tls, ca, user, password } = address;
  const stray = STRAY_VARIABLES.find((name) => process.env[name]);
  if (stray) throw invalid("connection", `Unset ${stray}, which would change the session`, "connection-failed");
  if (!/^[\w.:-]+$/.test(host) || !/^[\w.$#-]+$/.test(database)) {
    throw invalid("url", "An Oracle URL is oracle://user:password@host:1521/service", "connection-failed");
  }
  const { default: oracle } = await import("oracledb");
  const place = `(ADDRESS=(PROTOCOL=${tls === "off" ? "TCP" : "TCPS"})(HOST=${host})(PORT=${port}))`;
  const connection = await oracle.getConnection({
    user,
    password,
    // A whole descriptor, so that no name is looked up in a tnsnames.ora.
    connectString: `(DESCRIPTION=${place}(CONNECT_DATA=(SERVICE_NAME=${database})))`,
    sslServerDNMatch: tls === "verify",
    ...(ca && { walletContent: walletOf(ca) }),
    connectTimeout: CONNECT_TIMEOUT_MS / SECOND,
    expireTime: 1,
  });
  return { oracle, connection };
}

/** The driver closes only once the running call has returned, which may be never. */
export async function closeOracle(connection: oracledb.Connection): Promise<void> {
  const late = new Promise((resolve) => setTimeout(resolve, CLOSE_TIMEOUT_MS).unref());
  await Promise.race([connection.close().catch(() => {}), late]);
}

/**
 * The driver takes certificates to trust only as a wallet, which must hold a private key. OpenSSL accepts a key of
 * another type than the certificate's, and then has no client certificate to present.
 */
function walletOf(ca: string): string {
  return `${ca}\n${generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" })}`;
}
