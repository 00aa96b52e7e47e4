import type { DoctorCheck } from "../check.js";
import { agents } from "./agents.js";
import { alarm } from "./alarm.js";
import { concurrency } from "./concurrency.js";
import { connections } from "./connections.js";
import { container } from "./container.js";
import { direct } from "./direct.js";
import { migration } from "./migration.js";
import { tick } from "./tick.js";
import { timer } from "./timer.js";
import { workflow } from "./workflow.js";
import { zones } from "./zones.js";

/** In the order of the report. The slow ones are last, so that the others are printed meanwhile. */
export const CHECKS: DoctorCheck[] = [
  zones,
  concurrency,
  agents,
  connections,
  migration,
  workflow,
  direct,
  alarm,
  timer,
  container,
  tick,
];
