import type { Command } from "commander";
import { register as access } from "./access.js";
import { register as agent } from "./agent.js";
import { register as capacity } from "./capacity.js";
import { register as control } from "./control.js";
import { register as definitions } from "./definitions.js";
import { register as definitionsFiles } from "./definitions-files.js";
import { register as doctor } from "./doctor.js";
import { register as edit } from "./edit.js";
import { register as forecast } from "./forecast.js";
import { register as jobs } from "./jobs.js";
import { register as local } from "./local.js";
import { register as log } from "./log.js";
import { register as logs } from "./logs.js";
import { register as metrics } from "./metrics.js";
import { register as migrate } from "./migrate.js";
import { register as next } from "./next.js";
import { register as publish } from "./publish.js";
import { register as repair } from "./repair.js";
import { register as settings } from "./settings.js";
import { register as sql } from "./sql.js";
import { register as step } from "./step.js";
import { register as submit } from "./submit.js";
import { register as tasks } from "./tasks.js";
import { register as types } from "./types.js";

/** Under the headings of the help. All are loaded at each start, so each imports what is heavy only in its action. */
export const commands: Record<string, ((program: Command) => void)[]> = {
  "On this machine": [local, agent],
  Jobs: [jobs],
  Tasks: [submit, tasks, logs, edit, control, repair, step, publish],
  Schedules: [next, forecast],
  Definitions: [definitions, definitionsFiles, migrate, sql, types],
  Administration: [doctor, settings, capacity, log, metrics, access],
};
