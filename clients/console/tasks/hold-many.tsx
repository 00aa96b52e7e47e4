import type { Job, Task } from "../../sdk/index.js";
import { Several } from "../form/collections.js";
import { Checkbox, type Option, Text } from "../form/fields.js";
import { fieldFault } from "../form/form.js";
import { api } from "../session/api.js";
import { count } from "../text/words.js";
import { ask } from "../ui/ask.js";
import { forEachTask, type OnDone } from "./for-each.js";

// Holding a job's next task disables the job. A hold of many gives the jobs a reason, and a release of many goes by
// that reason. So a job that was held before, for something else, stays held.

/** The jobs that are disabled and enabled with these tasks, by the tasks' ids. */
async function jobsOf(tasks: Task[]): Promise<Map<string, Job>> {
  const jobs = await api.jobs.list({ names: [...new Set(tasks.map(({ series }) => series))] }).all();
  return new Map(
    tasks.flatMap(({ id, series, schedule }) => {
      const job = jobs.find(({ name }) => name === series);
      // Where all tasks were made ahead, each can be held on its own.
      const isForJob = job && (schedule?.precreate ? job.disabled : job.nextTask === id);
      return isForJob ? [[id, job] as const] : [];
    }),
  );
}

export async function askToHoldMany(tasks: Task[], onDone: OnDone): Promise<void> {
  const jobs = await jobsOf(tasks);
  const names = [...new Set([...jobs.values()].map(({ name }) => name))];
  ask<{ reason?: string }>({
    title: `Hold: ${count(tasks.length, "task")}`,
    text: names.length > 0 && `This disables ${count(names.length, "job")}. They can be released by this reason later.`,
    fields: names.length > 0 && <Text path="reason" label="Reason" required wide />,
    confirm: "Hold",
    async run({ reason }) {
      if (names.length > 0) await api.jobs.act({ action: "disable", filter: { names }, reason });
      const others = tasks.filter(({ id }) => !jobs.has(id));
      const held = jobs.size + (await forEachTask(others, ({ id }) => api.tasks.hold(id), onDone));
      return held > 0 ? `Held ${count(held, "task")}.` : undefined;
    },
  });
}

const NO_REASON = "Jobs without a reason";
const NO_JOB = "Single tasks";

export async function askToReleaseMany(tasks: Task[], onDone: OnDone): Promise<void> {
  const jobs = await jobsOf(tasks);
  const reasonOf = ({ id }: Task): string | undefined => jobs.get(id)?.disabled?.reason ?? undefined;
  const groupOf = (task: Task): string => {
    if (!jobs.has(task.id)) return NO_JOB;
    return reasonOf(task) === undefined ? NO_REASON : `“${reasonOf(task)}”`;
  };
  const heldAt = ({ id }: Task): number => Date.parse(jobs.get(id)?.disabled?.at ?? "") || 0;
  const groups = [...new Set(tasks.toSorted((a, b) => heldAt(b) - heldAt(a)).map(groupOf))];
  const latest = groups.find((group) => group !== NO_REASON && group !== NO_JOB) ?? (groups.length === 1 && groups[0]);
  const options = groups.map(
    (group): Option => [group, `${group} (${tasks.filter((task) => groupOf(task) === group).length})`],
  );
  ask<{ groups?: string[]; skipMissed?: boolean }>({
    title: `Release: ${count(tasks.length, "task")}`,
    text: "A task whose date has gone runs at once.",
    initial: { groups: groups.filter((group) => group === latest || group === NO_JOB) },
    fields: (
      <>
        <Several
          path="groups"
          label="Release these"
          options={options}
          hint="Jobs are grouped by the reason for their hold. The others stay held."
        />
        <Checkbox path="skipMissed" label="Skip the dates that were missed" wide />
      </>
    ),
    confirm: "Release",
    async run({ groups: wanted = [], skipMissed }) {
      const chosen = tasks.filter((task) => wanted.includes(groupOf(task)));
      if (chosen.length === 0) throw fieldFault("groups", "Choose what to release.");
      for (const reason of new Set(chosen.flatMap((task) => reasonOf(task) ?? []))) {
        const names = chosen.filter((task) => reasonOf(task) === reason).map(({ series }) => series);
        await api.jobs.act({ action: "enable", filter: { names, reason }, missed: skipMissed ? "none" : "first" });
      }
      const others = chosen.filter((task) => reasonOf(task) === undefined);
      const accepted = await forEachTask(others, ({ id }) => api.tasks.release(id, { skipMissed }), onDone);
      return `Released ${count(chosen.length - others.length + accepted, "task")}.`;
    },
  });
}
