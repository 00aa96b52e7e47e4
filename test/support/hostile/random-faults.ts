import { createHash } from "node:crypto";

/** Faults that cost a moment at most: no test has to move its clock to get past them. */
export const TRANSIENT_FAULTS = {
  slowCall: 0.2,
  indexLag: 0.5,
  shortPage: 0.3,
  emptyPage: 0.15,
  unprocessed: 0.4,
  throttle: 0.04,
  lostReply: 0.1,
  failedEntry: 0.1,
  lateEvent: 0.3,
  doubledEvent: 0.2,
  doubledInvocation: 0.2,
  earlyWait: 1,
};

/** Faults that are made good by an alarm or by the minute tick. */
export const PERSISTENT_FAULTS = {
  longIndexLag: 0.2,
  lostEvent: 0.15,
  /** Of two invocations, the caller hears from the one that ends first. */
  overtakenInvocation: 0.1,
  stoppedExecution: 0.08,
  /** A function dies after a write, and the others go on. */
  death: 0.004,
};

export type Fault = keyof typeof TRANSIENT_FAULTS | keyof typeof PERSISTENT_FAULTS;
/** How likely each fault is at each chance that it gets. */
export type Rates = Partial<Record<Fault, number>>;

/** Seeded choices. */
export class RandomFaults {
  private draws = 0;

  constructor(private readonly seed: number | string) {}

  fraction() {
    return (
      createHash("md5")
        .update(`${this.seed} ${this.draws++}`)
        .digest()
        .readUInt32BE() /
      2 ** 32
    );
  }

  chance(rate = 0) {
    return rate > 0 && this.fraction() < rate;
  }

  below(bound: number) {
    return Math.floor(this.fraction() * bound);
  }

  pick<Value>(values: readonly Value[]) {
    return values[this.below(values.length)];
  }
}

/** Decides which faults happen, and counts them, so that a test can tell that its fault did. */
export class FaultInjector extends RandomFaults {
  readonly counts: Partial<Record<Fault, number>> = {};
  private readonly countsByRequest = new Map<string, number>();

  constructor(
    seed: number | string,
    public rates: Rates,
  ) {
    super(seed);
  }

  occurs(fault: Fault) {
    if (!this.chance(this.rates[fault])) return false;
    this.counts[fault] = (this.counts[fault] ?? 0) + 1;
    return true;
  }

  /** For a fault that is answered by trying again. One request suffers two at most, so that its retries suffice. */
  occursAtMostTwice(fault: Fault, request: unknown) {
    if (!this.rates[fault]) return false;
    const key = JSON.stringify(request);
    const before = this.countsByRequest.get(key) ?? 0;
    if (before === 2 || !this.occurs(fault)) return false;
    this.countsByRequest.set(key, before + 1);
    return true;
  }
}
