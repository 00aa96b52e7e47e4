import type { InboxView, InstallReply } from "../../shared/model/inbox/state.js";
import type { CallFunction } from "./retry.js";
import type { CallOptions } from "./transport.js";

/** Belfry's SQL in a database, and the requests that come from there. Each method takes a connection's name. */
export class Inboxes {
  constructor(private readonly call: CallFunction) {}

  /** Installs the schema `belfry`, or upgrades it. */
  install(name: string, options?: CallOptions): Promise<InstallReply> {
    return this.call("installSql", { ...options, path: { name } });
  }

  /** It refuses while requests are waiting, unless `force` is set. */
  uninstall(name: string, body: { force?: boolean } = {}, options?: CallOptions): Promise<InstallReply> {
    return this.call("uninstallSql", { ...options, path: { name }, body });
  }

  /** When the inbox was last read, why it cannot be read, and its latest refused requests. */
  get(name: string, options?: CallOptions): Promise<InboxView> {
    return this.call("getInbox", { ...options, path: { name } });
  }
}
