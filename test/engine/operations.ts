import { expect, onTestFinished } from "vitest";
import { builtInOf, kindSchemas } from "../../shared/model/definitions/kinds.js";
import { settingsSchema } from "../../shared/model/definitions/settings.js";
import type { ExecutionInput } from "../../shared/model/run.js";
import { admit } from "../../shared/operations/2-admit/admit.js";
import { createTask } from "../../shared/operations/5-follow-up/change-task.js";
import { finishInvocation } from "../../shared/operations/5-follow-up/outbox.js";
import { type Context, contextOf } from "../../shared/operations/context.js";
import { NOW, scheduledTask, type TaskFields } from "../model/tasks.js";
import { memoryStore } from "../store/memory-store.js";
import { TestClock } from "../support/clock.js";

/**
 * For calling operations one at a time on the real store. Executions, alarms and events are only recorded, so
 * nothing happens unless the test calls it. A test fails if it leaves a logged error in `errors`.
 */
export async function operations() {
  const memory = await memoryStore();
  const { store } = memory;
  const clock = new TestClock(NOW);
  const executions: ExecutionInput[] = [];
  const alarms: { at: number; tasks?: string[] }[] = [];
  const events: { type: string; detail: object }[] = [];
  const errors: { message: string }[] = [];
  const services = {
    store,
    clock,
    log: { info() {}, error: (message: string, fields: object) => errors.push({ message, ...fields }) },
    bus: { publish: async (event) => events.push(event) },
    alarmQueue: { send: async ({ at }) => alarms.push({ at: Date.parse(at) }) },
    concurrency: { runnerLimit: async () => 1000 },
    workflows: {
      startExecution: async (_script: string, input: ExecutionInput) => executions.push(input),
      setAlarm: async (at: number, tasks?: string[]) => alarms.push({ at, tasks }),
    },
  };
  onTestFinished(() => expect(errors).toEqual([]));

  /** An invocation that dies before its follow-ups. */
  const context = (): Context => contextOf(services, Number.POSITIVE_INFINITY);

  /** An invocation that also runs its follow-ups. */
  async function invoke<Result>(operation: (context: Context) => Promise<Result>) {
    const own = context();
    const result = await operation(own);
    await finishInvocation(own);
    return result;
  }

  function define(kind: keyof typeof kindSchemas | "settings", name: string, given: object) {
    const spec = (kind === "settings" ? settingsSchema : kindSchemas[kind]).parse(given);
    return store.definitions(kind).update(name, () => ({ ...builtInOf("queues"), kind, name, spec }));
  }

  async function submit(id: string, fields?: TaskFields) {
    await invoke((own) => createTask(own, scheduledTask(id, fields)));
    return store.tasks.get(id);
  }

  /** Returns the ids of the tasks that it started. */
  const admitDue = async () => (await invoke((own) => admit(own, {}))).started.map(({ id }) => id).sort();

  await define("scripts", "ADMIN.LOAD", { program: { type: "procedure", name: "load" } });
  return {
    ...memory,
    ...{ clock, executions, alarms, events, errors, context, invoke, define, submit, admitDue },
    task: (id: string) => store.tasks.get(id),
    holders: async (queue = "DEFAULT") => (await store.ledgers.get(queue)).holders.map(({ taskId }) => taskId).sort(),
    async submitAndStart(id: string, fields?: TaskFields) {
      await submit(id, fields);
      await admitDue();
      return store.tasks.get(id);
    },
  };
}
