import type { Entry } from "./journal.js";
import { LIMITS, type PlannedTask } from "./workload.js";

/** Judges the journal, entry by entry. */
export class Audit {
  readonly faults: string[] = [];
  readonly ended = new Set<string>();
  readonly running = new Set<string>();
  interrupted = 0;
  private readonly planned: Map<string, PlannedTask>;
  private readonly attempts = new Set<string>();
  private readonly ids = new Map<string, string>();
  /** The keys that have begun since the last kill. Only a kill gives a reason for another attempt. */
  private readonly begun = new Set<string>();

  constructor(planned: PlannedTask[]) {
    this.planned = new Map(planned.map((plannedTask) => [plannedTask.key, plannedTask]));
  }

  get starts(): number {
    return this.attempts.size;
  }

  get hasChildProcess(): boolean {
    return [...this.running].some((key) => this.planned.get(key)?.manner === "spawns");
  }

  /** Ties a key to its task, from a submit's reply or from the journal. */
  identify(key: string, taskId: string): void {
    if ((this.ids.get(key) ?? taskId) !== taskId) this.faults.push(`${key} became two tasks`);
    this.ids.set(key, taskId);
  }

  read(entry: Entry): void {
    if (entry.event === "kill") {
      this.interrupted += this.running.size;
      this.running.clear();
      this.begun.clear();
    } else if (entry.event === "end") {
      this.running.delete(entry.key);
      this.ended.add(entry.key);
    } else this.begin(entry.key, entry.taskId, entry.attempt);
  }

  private begin(key: string, taskId: string, attempt: number): void {
    const plannedTask = this.planned.get(key);
    if (!plannedTask) throw new Error(`The journal names ${key}, which is not in the workload.`);
    const fault = (what: string): unknown => this.faults.push(`${key} (task ${taskId}, attempt ${attempt}) ${what}`);
    this.identify(key, taskId);
    if (this.attempts.has(`${taskId}.${attempt}`)) fault("started twice");
    else if (this.begun.has(key)) fault("ran again without a kill");
    this.attempts.add(`${taskId}.${attempt}`);
    this.begun.add(key);
    this.running.add(key);
    const inQueue = [...this.running].filter((other) => this.planned.get(other)?.queue === plannedTask.queue);
    if (inQueue.length > LIMITS[plannedTask.queue]) fault(`overfilled ${plannedTask.queue}: ${inQueue.join(", ")}`);
    for (const earlier of plannedTask.after) {
      if (!this.ended.has(earlier) || this.running.has(earlier)) fault(`started before ${earlier} had ended`);
    }
  }
}
