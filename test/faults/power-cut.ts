import { isWrite } from "../support/hostile/proxy.js";
import type { World } from "../support/world.js";

const never = new Promise(() => {});

/**
 * Does `work`, and cuts the power when exactly `writes` writes have been made; their author never hears of the last.
 * Gives that write, or nothing if Belfry came to rest first. After a cut, a new cloud stands ready and does nothing.
 */
export async function cutAfter(belfry: World, writes: number, work: () => Promise<unknown>) {
  const before = belfry.intercept;
  const made = [];
  let cut: (write: string) => void;
  const isCut = new Promise<string>((resolve) => {
    cut = resolve;
  });
  // A procedure that is already waiting writes its output on a real timer, which has nothing to do with `work`.
  const waiting = new Set(belfry.stage.waiting.keys());
  const isEarlierOutput = ({ input: { Item } }) => waiting.has(Item?.pk.S) && Item.sk.S.startsWith("OUT#");
  belfry.intercept = (call, send) => {
    if (made.length === writes) return never;
    const reply = before ? before(call, send) : send(call);
    if (!isWrite(call) || isEarlierOutput(call) || made.push(reply) < writes) return reply;
    const item = (call.input.Item ?? call.input.Key)?.pk.S ?? "";
    void Promise.allSettled(made).then(() => cut(`${call.action} ${item} by ${call.from}`));
    return never;
  };
  const isAtRest = work().then(() => belfry.idle());
  // A wait that the cut has stranded ends with the next cloud's rest.
  const last = await Promise.race([isCut, isAtRest.then(() => (made.length === writes ? isCut : undefined))]);
  if (last) {
    await belfry.crash();
    belfry.boot();
  }
  belfry.intercept = before;
  return last;
}
