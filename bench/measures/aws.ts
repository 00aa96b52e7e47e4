import { DAY, MINUTE } from "../../shared/model/clock.js";
import { type Count, count, SCENARIOS } from "../aws/count.js";
import { limitsOf } from "../aws/limits.js";
import { type Bill, billFor, standingBills, totalOf, transitionsOf } from "../aws/prices.js";
import type { Usage } from "../aws/usage.js";
import { figure, type Report, table } from "../harness/report.js";

const TICKS_A_MONTH = (30 * DAY) / MINUTE;
const IDLE_TARGET = 1;

const COUNTED: Record<string, (usage: Usage) => number> = {
  Executions: (usage) => usage.of("executions"),
  "State transitions": transitionsOf,
  Invocations: (usage) => usage.of("invocations"),
  Events: (usage) => usage.of("events"),
  "DynamoDB calls": (usage) => usage.of("storeCalls"),
  "Read units": (usage) => usage.of("readUnits"),
  "Write units, tables": (usage) => usage.of("writeUnits", "tables"),
  "Write units, indexes": (usage) => usage.of("writeUnits") - usage.of("writeUnits", "tables"),
  "KB stored": (usage) => usage.of("storedBytes") / 1024,
};

/** Counts do not depend on the machine or its load, so this measure has one size. */
export async function aws(): Promise<Report> {
  const counts: Count[] = [];
  for (const scenario of SCENARIOS) counts.push(await count(scenario));
  const reports = [runsOf(counts), ...counts.slice(0, 1).map(({ idleTick }) => idleOf(idleTick)), limitsOf(counts)];
  return { sections: reports.flatMap(({ sections }) => sections), targets: reports.flatMap(({ targets }) => targets) };
}

function dollars(amount: number, decimals = 3): string {
  return `$${figure(amount, decimals)}`;
}

function runsOf(counts: Count[]): Report {
  const names = counts.map(({ name }) => name);
  const used = Object.entries(COUNTED).map(([label, of]) => [
    label,
    ...counts.map(({ perRun }) => figure(of(perRun), 1)),
  ]);
  const bills = counts.map(({ perRun }) => withTotal(billFor(perRun.times(1_000_000))));
  const costs = Object.keys(bills[0] ?? {}).map((line) => [line, ...bills.map((bill) => dollars(bill[line] ?? 0, 1))]);
  return {
    sections: [
      table("What one run uses", ["Counted", ...names], used),
      table("Cost of a million runs", ["Service", ...names], costs),
    ],
    targets: bills.map(({ Total }, n) => ({
      measure: `A million runs on AWS, modelled: ${names[n]?.toLowerCase()}`,
      target: `At most $${counts[n]?.target}`,
      result: dollars(Total, 1),
      isMet: Total <= (counts[n]?.target ?? 0),
    })),
  };
}

function idleOf(tick: Usage): Report {
  const { core, monitoring } = standingBills();
  const bill = withTotal({ ...core, ...billFor(tick.times(TICKS_A_MONTH)) });
  const apart = Object.entries(monitoring).map(
    ([line, cost]) => [`Monitoring, apart: ${line.toLowerCase()}`, cost] as const,
  );
  const rows = [...Object.entries(bill), ...apart].flatMap(([line, cost]) => (cost > 0 ? [[line, dollars(cost)]] : []));
  const target = { measure: "A month idle on AWS, modelled", target: `Under $${IDLE_TARGET}, monitoring apart` };
  return {
    sections: [table("Cost of an idle month", ["Service", "Cost"], rows)],
    targets: [{ ...target, result: dollars(bill.Total), isMet: bill.Total < IDLE_TARGET }],
  };
}

function withTotal(bill: Bill): Bill & { Total: number } {
  return { ...bill, Total: totalOf(bill) };
}
