import { sum } from "../harness/report.js";

export type Meter =
  | "requests"
  | "invocations"
  | "storeCalls"
  | "otherCalls"
  | "executions"
  | "states"
  | "events"
  | "messages"
  | "waitSeconds"
  | "readUnits"
  | "writeUnits"
  | "keyUnits"
  | "ledgerWrites"
  | "storedBytes"
  | "logBytes";

/** What was used, by meter and by name: the name is a function, a state, an index or a key. */
export class Usage {
  private readonly meters = new Map<Meter, Map<string, number>>();

  add(meter: Meter, name: string, amount = 1): void {
    const amounts = this.meters.get(meter) ?? new Map<string, number>();
    this.meters.set(meter, amounts.set(name, (amounts.get(name) ?? 0) + amount));
  }

  /** The largest first. */
  entries(meter: Meter): [name: string, amount: number][] {
    return [...(this.meters.get(meter) ?? [])].sort(([, a], [, b]) => b - a);
  }

  of(meter: Meter, name?: string): number {
    return sum(this.entries(meter).flatMap(([each, amount]) => (name === undefined || each === name ? [amount] : [])));
  }

  plus(other: Usage, times: number): Usage {
    const result = new Usage();
    for (const [usage, factor] of [[this, 1] as const, [other, times] as const])
      for (const meter of usage.meters.keys())
        for (const [name, amount] of usage.entries(meter)) result.add(meter, name, amount * factor);
    return result;
  }

  times(factor: number): Usage {
    return new Usage().plus(this, factor);
  }
}
