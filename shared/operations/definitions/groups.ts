import { isOnline } from "../../model/definitions/agent.js";
import { groupSchema } from "../../model/definitions/group.js";
import { invalid } from "../../model/errors.js";
import { instantOrNull } from "../../model/task/consequences.js";
import type { Store } from "../../store/store.js";
import { Lookups, requireDefinition } from "../lookups.js";
import type { KindRules } from "./kind-rules.js";
import { firstDefinition } from "./references.js";
import { refersTo } from "./scripts.js";
import { taskOnWindow } from "./windows.js";

const TYPES = groupSchema.shape.type.unwrap().options;

export const groupRules: KindRules<"groups"> = {
  followUps: [{ do: "turn-windows" }],

  async prepare({ store }, _name, spec, current) {
    const lookups = new Lookups(store);
    const members = [...new Set(spec.members)];
    if (members.length === 0 && (spec.type ?? current?.spec.type) !== "windows") {
      throw invalid("members", "Only a group of the type windows can be empty.");
    }
    const found = await Promise.all(TYPES.map((type) => lookups.find(type, members[0] ?? "-")));
    const [likely, other] = TYPES.filter((_, index) => found[index]);
    const type = spec.type ?? current?.spec.type ?? (other ? undefined : likely);
    if (!type)
      throw invalid(
        "type",
        `Give the type: ${members[0]} is ${other ? "a name of more than one kind" : `not one of the ${TYPES.join(" or ")}`}.`,
      );
    if (current && type !== current.spec.type) throw invalid("type", "A group's type cannot change.");
    for (const [index, member] of members.entries()) await requireDefinition(lookups, type, member, `members.${index}`);
    return { spec: { ...spec, type, members } };
  },
  usedBy: async ({ store }, name) =>
    (await firstDefinition(
      store,
      "scripts",
      (script) => refersTo(script, "connection", name) || refersTo(script, "agent", name),
    )) ?? taskOnWindow(store, name),
};

export const agentRules: KindRules<"agents"> = {
  async show({ store, clock }, { name, spec }) {
    const { seenAt, zoneData = null } = await store.offers.presence(name);
    return { ...spec, online: isOnline(seenAt, clock.now()), lastSeenAt: instantOrNull(seenAt), zoneData };
  },
  usedBy: async ({ store }, name) =>
    (await memberOrUsed(store, "agents", name)) ??
    (await firstDefinition(store, "connections", ({ spec }) => spec.inbox?.agent === name)) ??
    firstDefinition(store, "triggers", ({ spec }) => spec.watch?.agent === name),
};

export async function memberOrUsed(
  store: Store,
  kind: "connections" | "agents",
  name: string,
): Promise<string | undefined> {
  const field = kind === "agents" ? "agent" : "connection";
  return (
    (await firstDefinition(store, "groups", ({ spec }) => spec.type === kind && spec.members.includes(name))) ??
    firstDefinition(store, "scripts", (script) => refersTo(script, field, name))
  );
}
