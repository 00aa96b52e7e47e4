import type { BatchRequest, Spec } from "../../../clients/sdk/index.js";

export const QUEUE_NAME = "DEMO_BATCH";
export const QUEUE: Spec<"queues"> = { description: "The demo's queue", limit: 4 };

function script(procedure: string, description: string, parameters?: Spec<"scripts">["parameters"]): Spec<"scripts"> {
  return { description, program: { type: "procedure", name: `demo.${procedure}` }, queue: QUEUE_NAME, parameters };
}

export const SCRIPTS = {
  DEMO_EXTRACT: script("extract", "Reads a day's orders from the shops", [
    { name: "day", type: "date", timePart: false, default: "TRUNC(SYSDATE)-1" },
  ]),
  DEMO_TRANSFORM: script("transform", "Cleans the orders"),
  DEMO_LOAD: script("load", "Loads the orders into the warehouse"),
  DEMO_REPORT: script("report", "Writes the sales report", [
    { name: "region", type: "string", case: "upper", values: ["EU", "US", "ASIA"], default: "'EU'" },
    { name: "pages", type: "number", digits: 3, decimals: 0, default: "4" },
  ]),
  DEMO_RATES: script("rates", "Fetches exchange rates; the first attempt always fails"),
};

export const REPORT_SERIES = "DEMO_WEEKDAY_REPORT";

/** It holds no date, so that a start after an interrupted one sends the same request. */
export function tasksIn(timeZone: string): BatchRequest {
  const warehouse = { app: "warehouse", team: "data" };
  return [
    // An expression's first run is now; it gives the later ones, here the next 02:00.
    {
      script: "DEMO_EXTRACT",
      name: "DEMO_NIGHTLY",
      schedule: { timeZone, expression: "TRUNC(SYSDATE-2/24)+1+2/24" },
      labels: warehouse,
    },
    { script: "DEMO_TRANSFORM", name: "DEMO_NIGHTLY_TRANSFORM", flow: { after: ["DEMO_NIGHTLY"] }, labels: warehouse },
    { script: "DEMO_LOAD", name: "DEMO_NIGHTLY_LOAD", flow: { after: ["DEMO_NIGHTLY_TRANSFORM"] }, labels: warehouse },
    {
      script: "DEMO_REPORT",
      name: REPORT_SERIES,
      schedule: { timeZone, cron: "0 8 * * MON-FRI" },
      labels: { app: "sales", team: "finance" },
    },
    {
      script: "DEMO_RATES",
      name: "DEMO_EXCHANGE_RATES",
      retry: { attempts: 2, delay: "1s" },
      labels: { app: "warehouse", team: "finance" },
    },
  ];
}
