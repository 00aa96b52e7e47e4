import { SECOND } from "../../model/clock.js";
import { type AskBelfry, inboxReplySchema } from "../../model/inbox/protocol.js";
import type { InboxRunnerRequest } from "../../model/runner-request.js";
import { withDatabase } from "../../programs/sql/inbox/database.js";
import { drainBatch } from "../../programs/sql/inbox/drain.js";
import { refreshViews } from "../../programs/sql/inbox/refresh-views.js";
import { installSql, uninstallSql } from "../../programs/sql/schema/install.js";
import type { Services } from "../context.js";
import type { Lookups } from "../lookups.js";
import { openNamed } from "../open-connection.js";
import { requireInbox } from "./inbox.js";

const TIME_PER_CALL_MS = 8 * SECOND;

/** The runner's part: it can reach the database, and leaves every write to Belfry's store to the function `children`. */
export async function workOnInbox(services: Services, lookups: Lookups, request: InboxRunnerRequest): Promise<unknown> {
  const { clock, invoker, names } = services;
  const connection = await openNamed(services, lookups, request.connection);
  if (request.ask === "install-sql") return installSql(connection);
  if (request.ask === "uninstall-sql") return uninstallSql(connection, request.force);

  const { name, roles } = await requireInbox(lookups, request.connection);
  const ask: AskBelfry = (call) => invoker.call(names.children, { inbox: name, call }, inboxReplySchema);
  const stopAt = clock.now() + TIME_PER_CALL_MS;
  const hasTime = (): boolean => clock.now() < stopAt;
  return withDatabase(connection, async (database) => {
    await database.checkInstallation();
    if (request.ask === "refresh-views")
      return (await refreshViews({ database, ask, roles: Object.keys(roles), hasTime }, request.from)) ?? null;
    while ((await drainBatch(database, ask)) > 0) if (!hasTime()) return true;
    return false;
  });
}
