import type { User } from "../../model/definitions/user.js";
import { conflict } from "../../model/errors.js";
import { collect } from "../../store/merge.js";
import { usersWith } from "../callers.js";
import type { KindRules } from "./kind-rules.js";

const GUARD = "former-administrators";

function canAdminister(user: User | undefined): boolean {
  return user?.administrator === true && !user.blocked && !user.readOnly;
}

export const userRules: KindRules<"users"> = {
  missingCode: "OSC-10013",
  toRead: ({ name }) => ({ to: "see-user", user: name }),

  async prepare(request, name, spec) {
    const other = spec.identities && (await usersWith(request, spec.identities)).find((user) => user.name !== name);
    if (other) throw conflict("identity-in-use", `One of these identities already stands for user ${other.name}.`);
    return { spec };
  },

  /**
   * Refuses to remove the last administrator. An administrator who is being removed is first listed on a guard item, so
   * two concurrent removals cannot each assume that the other administrator remains.
   */
  async beforeWrite({ store }, name, spec, current) {
    if (!canAdminister(current?.spec) || canAdminister(spec)) return;
    await store.guards.update(GUARD, async (guard) => {
      const users = await collect(store.definitions("users").list());
      const remaining = users.filter((user) => canAdminister(user.spec));
      const leaving = [...new Set([name, ...(guard?.names ?? [])])].filter((each) =>
        remaining.some((user) => user.name === each),
      );
      if (remaining.some((user) => !leaving.includes(user.name))) return { names: leaving };
      throw conflict("last-administrator", `User ${name} is the last administrator.`);
    });
  },

  async afterWrite({ store }, { name, spec, deletedAt }) {
    if (deletedAt !== undefined || !canAdminister(spec)) return;
    await store.guards.update(GUARD, (guard) =>
      guard?.names?.includes(name) ? { names: guard.names.filter((each) => each !== name) } : undefined,
    );
  },
};
