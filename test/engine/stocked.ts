import { type World, type WorldOptions, world } from "../support/world.js";

/** A world with a script for each of the usual test procedures. Today is Wednesday 6 January 2027, 12:00. */
export async function stocked(options?: WorldOptions) {
  const belfry = await world(options);
  await Promise.all(["note", "gate", "deaf", "fail", "crash", "steps", "parent"].map((name) => belfry.script(name)));
  return belfry;
}

export const TOMORROW = { start: "2027-01-07T12:00:00Z" };
export const DAILY_AT_7 = { days: { time: "07:00" } };

export const labelled = (label: string, more: object = {}) => ({ parameters: { label }, ...more });

export const after = (tasks: { id: string }[], more: object = {}) => ({
  flow: { after: tasks.map(({ id }) => id), ...more },
});

/** `01-07T07:00` for 2027-01-07T07:00:00Z. */
export const short = (instant: string) => instant.slice(5, 16);

export const datesOf = (tasks: { scheduledAt: string }[]) => tasks.map(({ scheduledAt }) => short(scheduledAt));

export async function reasonOf(belfry: World, task: { id: string }) {
  return (await belfry.task(task)).waitingFor?.reason;
}

export async function exists(belfry: World, ...tasks: { id: string }[]) {
  await belfry.idle();
  return Promise.all(tasks.map(async ({ id }) => (await belfry.request("GET", `/tasks/${id}`)).status === 200));
}

/** A running procedure hears of a kill or a suspension at its next heartbeat, a second later. */
export async function signal(belfry: World, task: { id: string }, action: "kill" | "suspend", body?: object) {
  await belfry.post(`/tasks/${task.id}/${action}`, body);
  await belfry.advance("1s");
  if (action === "kill") await belfry.until(async () => (await belfry.get(`/tasks/${task.id}`)).status === "killed");
}

export const HOURLY = { cron: "0 * * * *" };

export async function jobOf(belfry: World, name = "job") {
  await belfry.idle();
  return belfry.get(`/jobs/${name}`);
}

/** A job's tasks, by business date. */
export const tasksOf = (belfry: World, series = "job") => belfry.series({ series });

/** `01-07T07:00 finished` for each of a job's tasks. */
export const historyOf = async (belfry: World, series = "job") =>
  (await tasksOf(belfry, series)).map(({ asOf, status }) => `${short(asOf)} ${status}`);

export async function logOf(belfry: World, query: string) {
  await belfry.idle();
  return (await belfry.get(`/log?${query}`)).items.reverse();
}

/** Moves the clock in steps, so that each run time in between is met on time. */
export async function inSteps(belfry: World, step: string, count: number) {
  for (let left = count; left > 0; left--) await belfry.advance(step);
}

/** A webhook notification, and a function that lists the types of the events that it has been asked to send. */
export async function listenTo(belfry: World, name: string, notification: object) {
  const signingKey = `whsec_${Buffer.alloc(32).toString("base64")}`;
  await belfry.put("/connections/hook", { type: "http", url: belfry.stage.url, signingKey });
  await belfry.put(`/notifications/${name}`, {
    webhook: { connection: "hook" },
    subject: "%event_type% %job_name%",
    ...notification,
  });
  return async () => {
    await belfry.idle();
    return (await belfry.get(`/notifications/${name}/deliveries`)).items.map(({ subject }) => subject).sort();
  };
}
