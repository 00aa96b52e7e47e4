import { sameJson } from "../../model/change.js";
import { checkConnection, redactUrl } from "../../model/definitions/connection-url.js";
import { connectionOf } from "../../model/definitions/notification.js";
import { invalid } from "../../model/errors.js";
import { MASK } from "../../model/run.js";
import { Lookups } from "../lookups.js";
import type { Credentials } from "../open-connection.js";
import { memberOrUsed } from "./groups.js";
import { checkInbox, noteInboxOnAgent } from "./inbox-settings.js";
import type { KindRules } from "./kind-rules.js";
import { firstDefinition, grantsFor } from "./references.js";

export const connectionRules: KindRules<"connections"> = {
  toRead: ({ name, spec }) => ({ to: "see-connection", connection: name, grants: spec.grants ?? [] }),

  /**
   * If a URL or header is sent back in the masked form that Belfry showed, the stored value is kept. An export can
   * therefore be applied again.
   */
  async prepare({ store, vault }, name, spec, current) {
    await checkInbox(new Lookups(store), name, spec);
    const stored = current?.secret === undefined ? {} : await vault.open<Credentials>(current.secret);
    const keepsUrl = spec.url === current?.spec.url;
    const header = ([name, value]: [string, string]): [string, string] => {
      const kept = value === MASK && keepsUrl ? stored.headers?.[name] : undefined;
      return [name, kept ?? value];
    };
    const credentials: Credentials = {
      url: keepsUrl ? stored.url : spec.url,
      signingKey: spec.signingKey === MASK ? stored.signingKey : spec.signingKey,
      headers: spec.headers && Object.fromEntries(Object.entries(spec.headers).map(header)),
    };
    const lost = Object.keys(stored.headers ?? {}).find(
      (name) => credentials.headers?.[name] === MASK && stored.headers?.[name] !== MASK,
    );
    if (lost)
      throw invalid(`headers.${lost}`, `Give the header ${lost} again: a stored value is not sent to another URL.`);
    checkConnection({ ...spec, ...credentials });
    return {
      spec: {
        ...spec,
        signingKey: credentials.signingKey && MASK,
        url: credentials.url && redactUrl(credentials.url),
        headers: spec.headers && Object.fromEntries(Object.keys(spec.headers).map((name) => [name, MASK])),
        grants: await grantsFor(new Lookups(store), spec.grants, current?.spec.grants),
      },
      secret:
        current?.secret !== undefined && sameJson(credentials, stored) ? current.secret : await vault.seal(credentials),
    };
  },

  async beforeWrite(request, _name, spec) {
    if (spec?.inbox?.agent !== undefined) await noteInboxOnAgent(request, spec.inbox.agent);
  },

  usedBy: async ({ store }, name) =>
    (await memberOrUsed(store, "connections", name)) ??
    ((await new Lookups(store).ownSettings()).heartbeat?.connection === name
      ? "the heartbeat in the settings"
      : undefined) ??
    firstDefinition(store, "notifications", ({ spec }) => connectionOf(spec)?.name === name),
};
