import pMap from "p-map";
import type { SUBMIT_ROUTES } from "../shared/model/api/routes.js";
import { submit } from "../shared/operations/1-submit/submit.js";
import { FAN_OUT } from "../shared/operations/context.js";
import { Lookups } from "../shared/operations/lookups.js";
import { wholePage } from "../shared/operations/paging.js";
import { taskView } from "../shared/operations/queries/task-view.js";
import { type Operations, serve } from "./api/serve.js";
import type { Handler } from "./invocation.js";
import { createServices, type Platform } from "./services.js";

const operations: Operations<(typeof SUBMIT_ROUTES)[number]> = {
  async submitTask(request, { body }) {
    const lookups = new Lookups(request.store);
    const {
      tasks: [task],
      created,
    } = await submit(request, [body], { lookups });
    if (!task) throw new Error("A submit gave no task");
    return { view: await taskView(request, task, lookups), created };
  },
  async submitBatch(request, { body }) {
    const lookups = new Lookups(request.store);
    const { tasks, created } = await submit(request, body.tasks, { lookups, path: "tasks" });
    return { view: wholePage(await pMap(tasks, (task) => taskView(request, task, lookups), FAN_OUT)), created };
  },
};

/** Submitting has a function of its own: programs call it most, and its bundle stays small. */
export function create(platform: Platform): Handler {
  return serve(createServices(platform), operations);
}
