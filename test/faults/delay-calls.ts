import type { AwsCall } from "../../infra/local/transport.js";
import type { World } from "../support/world.js";

/** Keeps the first call that matches from reaching its service, until it is released. */
export function delayCalls(belfry: World, matches: (call: AwsCall) => unknown) {
  const before = belfry.intercept;
  let state: "armed" | "caught" | "released" = "armed";
  belfry.intercept = async (call, send) => {
    if (state === "armed" && matches(call)) {
      state = "caught";
      await belfry.until(() => state === "released", { idle: false });
    }
    return before ? before(call, send) : send(call);
  };
  return {
    caught: () => belfry.until(() => state === "caught", { idle: false }),
    release() {
      state = "released";
      return belfry.idle();
    },
  };
}

export function writesTo({ action, input }: AwsCall, prefix: string) {
  return action !== "GetItem" && (input.Item ?? input.Key)?.pk.S.startsWith(prefix);
}
