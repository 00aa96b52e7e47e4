import { demand } from "../model/access.js";
import type { Connection, OpenConnection } from "../model/definitions/connection.js";
import { openConnection } from "../model/definitions/connection-url.js";
import { BelfryError } from "../model/errors.js";
import { withCause } from "../time/with-cause.js";
import type { Services } from "./context.js";
import { type Lookups, requireDefinition } from "./lookups.js";

export type Credentials = Pick<Connection, "url" | "headers" | "signingKey">;

/** Returns the connection with its credentials decrypted. */
export async function openNamed({ vault, secrets }: Services, lookups: Lookups, name: string): Promise<OpenConnection> {
  const { spec, secret } = await requireDefinition(lookups, "connections", name, "connection");
  const credentials = secret === undefined ? {} : await vault.open<Credentials>(secret);
  const value =
    spec.secretArn && (await secrets.read(spec.secretArn).catch((error) => Promise.reject(unreadable(name, error))));
  return openConnection(name, { ...spec, ...credentials }, value);
}

/** A connection is used with the rights that the owner of the script or notification has now. */
export async function connectionFor(
  services: Services,
  lookups: Lookups,
  owner: string,
  name: string,
): Promise<OpenConnection> {
  const [user, connection] = await Promise.all([
    requireDefinition(lookups, "users", owner, "owner"),
    requireDefinition(lookups, "connections", name, "connection"),
  ]);
  const rights = { ...user.spec, name: owner, blocked: false, readOnly: false };
  demand(rights, { to: "connect", connection: name, grants: connection.spec.grants ?? [] });
  return openNamed(services, lookups, name);
}

function unreadable(name: string, error: unknown): unknown {
  const isPermanent = error instanceof Error && /NotFound|AccessDenied|Invalid|Decryption/.test(error.name);
  return isPermanent
    ? withCause(
        new BelfryError(400, "secret-unreadable", `The secret of connection ${name} cannot be read: ${error.name}.`),
        error,
      )
    : error;
}
