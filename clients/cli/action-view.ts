import { counted } from "../../shared/time/words.js";
import type { ActionReply } from "../sdk/index.js";
import { lines } from "./layout.js";

const DONE = {
  disable: "Disabled",
  enable: "Enabled",
  run: "Added a run of",
  delete: "Deleted",
  restart: "Restarted",
  acknowledge: "Acknowledged",
  kill: "Killed",
};

/** What an action on many did, or would do, with one name or id a line. */
export function describeAction(
  { action, dryRun }: { action: keyof typeof DONE; dryRun?: boolean },
  noun: "job" | "task",
  { count, items }: ActionReply,
): string {
  if (count === 0) return `There is no ${noun} to ${action}.`;
  const names = count > items.length ? [...items, `and ${count - items.length} more`] : items;
  return `${dryRun ? `Would ${action}` : DONE[action]} ${counted(count, noun)}:\n${lines(names, (name) => `  ${name}`)}`;
}
