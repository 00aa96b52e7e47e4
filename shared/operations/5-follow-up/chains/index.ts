import type { Context } from "../../context.js";

/**
 * Loads the chain code on first use. Nearly every Lambda function may have to advance a chain, but few invocations do.
 */
export async function advanceChain(context: Context, id: string): Promise<void> {
  await (await import("./advance-chain.js")).evaluateAndSync(context, id);
}
