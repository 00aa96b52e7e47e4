import { setImmediate as nextTurn } from "node:timers/promises";
import type { Checkpoint, Child } from "../../model/run.js";
import { withCause } from "../../time/with-cause.js";
import type { RunReport, RunRules, RunSetup, RunSignal, Yielded, YieldRequest } from "./protocol.js";
import { describeThrown, RunError } from "./run-error.js";

type Submitted = Extract<RunSignal, { type: "submitted" }>;

/** What carries a procedure from one leg to the next: its checkpoints and its children. */
export class ProcedureLeg {
  yieldFor: YieldRequest;
  state: unknown;
  /** Kept as text, so that changes to `run.state` do not reach a checkpoint that was already made. */
  private saved: { json: string | undefined; submitted: number; children: string[] };
  private submitted: number;
  private readonly children: Map<string, Child>;
  private readonly unanswered = new Map<number, (reply: Submitted["reply"]) => void>();
  private lastAnswer: Promise<unknown> = Promise.resolve();

  constructor(
    { checkpoint, children, yieldFor }: NonNullable<RunSetup["leg"]>,
    private readonly rules: RunRules,
    private readonly report: (report: RunReport) => void,
    private readonly end: (ending: Yielded) => void,
  ) {
    this.yieldFor = yieldFor;
    this.state = checkpoint?.state;
    this.submitted = checkpoint?.submitted ?? 0;
    this.saved = { json: JSON.stringify(this.state), submitted: this.submitted, children: checkpoint?.children ?? [] };
    // Children from after the checkpoint count only once the replay has submitted them again.
    this.children = new Map(
      this.saved.children.flatMap((id) => children.filter((child) => child.id === id).map((child) => [id, child])),
    );
  }

  async checkpoint(state: unknown): Promise<void> {
    this.save(state);
    // Commands arrive through the event loop, which a loop that awaits only settled promises would never let turn.
    await nextTurn();
    if (this.yieldFor) await this.leave(this.yieldFor);
  }

  async submit(request: unknown): Promise<Child> {
    // A refused request uses its ordinal up, so that the ones after it keep theirs if a replay is not refused.
    const ordinal = this.submitted++;
    this.report({ type: "submit", request, ordinal });
    const answer = new Promise<Submitted["reply"]>((resolve) => this.unanswered.set(ordinal, resolve));
    this.lastAnswer = answer;
    const reply = await answer;
    if ("error" in reply) throw new RunError(reply.error.code, reply.error.message);
    return { ...reply.child };
  }

  answer({ ordinal, reply }: Submitted): void {
    if ("child" in reply && !reply.child.detached) this.children.set(reply.child.id, reply.child);
    this.unanswered.get(ordinal)?.(reply);
    this.unanswered.delete(ordinal);
  }

  async waitForChildren(state: unknown): Promise<Child[]> {
    // Submits are answered in order.
    await this.lastAnswer;
    if (state !== undefined) this.save(state);
    const children = [...this.children.values()];
    return children.every(({ status }) => this.rules.endStatuses.includes(status)) ? children : this.leave("children");
  }

  private save(state: unknown): void {
    const json = exactJson(state, "invalid-checkpoint", "The checkpoint's state");
    const bytes = Buffer.byteLength(json ?? "");
    const most = this.rules.largestCheckpointBytes;
    if (bytes > most) {
      throw new RunError("checkpoint-too-large", `The checkpoint's state has ${bytes} bytes; the limit is ${most}`);
    }
    this.saved = { json, submitted: this.submitted, children: [...this.children.keys()] };
    this.state = state;
  }

  /** Never settles: a rejection could be caught, and the procedure would go on beside its next leg. */
  private leave(reason: Yielded["reason"]): Promise<never> {
    const { json, submitted, children } = this.saved;
    const counts = children.length === 0 ? { submitted } : { submitted, children };
    const checkpoint: Checkpoint = json === undefined ? counts : { state: JSON.parse(json), ...counts };
    this.end({ how: "yielded", reason, checkpoint });
    return new Promise(() => {});
  }
}

/** JSON that parses back to what was given. `JSON.stringify` alone would quietly turn a Map into {} and NaN into null. */
export function exactJson(value: unknown, code: string, what: string): string | undefined {
  try {
    return JSON.stringify(value, function (this: Record<string, unknown>, key, converted) {
      const fault = faultOf(this[key], Array.isArray(this));
      if (fault) throw new Error(`${key ? `"${key}"` : "it"} is ${fault}`);
      return converted;
    });
  } catch (error) {
    throw withCause(new RunError(code, `${what} is not JSON: ${describeThrown(error).message}`), error);
  }
}

function faultOf(value: unknown, inArray: boolean): string | undefined {
  if (value === undefined) return inArray ? "undefined" : undefined;
  if (typeof value === "number") return Number.isFinite(value) ? undefined : String(value);
  if (typeof value === "string" || typeof value === "boolean" || value === null || Array.isArray(value))
    return undefined;
  const kind = Object.prototype.toString.call(value).slice("[object ".length, -1);
  return kind === "Object" ? undefined : `of type ${kind}`;
}
