import type { BodyInputOf, DryRunReplyOf, ReplyOf } from "../../shared/model/api/endpoints.js";
import type {
  ActionReply,
  Destination,
  FlowView,
  OutputLine,
  SeriesView,
  TaskView,
} from "../../shared/model/api/views.js";
import { actUntilComplete } from "./bulk.js";
import type { DryBody, EitherReply, RealBody } from "./dry-run.js";
import { type Listing, listing, type Query } from "./listing.js";
import type { CallFunction } from "./retry.js";
import type { CallOptions } from "./transport.js";
import { type FollowOptions, followOutput, type WaitOptions, waitForEnd } from "./watch.js";

export type TaskRequest = BodyInputOf<"submitTask">;
export type BatchRequest = BodyInputOf<"submitBatch">["tasks"];
export type TaskEdit = BodyInputOf<"editTask">;
export type TaskActionRequest = BodyInputOf<"actOnTasks">;

/**
 * Wherever a method takes an `id`, a job's name stands for its open task.
 * In `output`, `restart`, `resolve` and `acknowledge` it stands for the last run that started.
 */
export class Tasks {
  constructor(private readonly call: CallFunction) {}

  submit(body: TaskRequest, options?: CallOptions): Promise<TaskView> {
    return this.call("submitTask", { ...options, body });
  }

  /** Submits all of the tasks or none. `flow.after` may name another task's `ref`. */
  async submitBatch(tasks: BatchRequest, options?: CallOptions): Promise<TaskView[]> {
    return (await this.call("submitBatch", { ...options, body: { tasks } })).items;
  }

  get(id: string, options?: CallOptions): Promise<TaskView> {
    return this.call("getTask", { ...options, path: { id } });
  }

  list(query?: Query<"listTasks">, options?: CallOptions): Listing<TaskView> {
    return listing(this.call, "listTasks", { ...options, query });
  }

  /** Changes only the given fields; null removes one. */
  edit(id: string, body: TaskEdit, options?: CallOptions): Promise<TaskView> {
    return this.call("editTask", { ...options, path: { id }, body });
  }

  delete(id: string, query?: Query<"deleteTask">, options?: CallOptions): Promise<void> {
    return this.call("deleteTask", { ...options, path: { id }, query });
  }

  skip(id: string, body?: BodyInputOf<"skipTask">, options?: CallOptions): Promise<TaskView> {
    return this.call("skipTask", { ...options, path: { id }, body });
  }

  unskip(id: string, body?: BodyInputOf<"unskipTask">, options?: CallOptions): Promise<TaskView> {
    return this.call("unskipTask", { ...options, path: { id }, body });
  }

  hold(id: string, options?: CallOptions): Promise<TaskView> {
    return this.call("holdTask", { ...options, path: { id } });
  }

  release(id: string, body?: BodyInputOf<"releaseTask">, options?: CallOptions): Promise<TaskView> {
    return this.call("releaseTask", { ...options, path: { id }, body });
  }

  /** Adds a run for now, and returns that new task. The job keeps its dates. */
  run(id: string, body: DryBody<"runTask">, options?: CallOptions): Promise<DryRunReplyOf<"runTask">>;
  run(id: string, body?: RealBody<"runTask">, options?: CallOptions): Promise<TaskView>;
  run(id: string, body?: BodyInputOf<"runTask">, options?: CallOptions): Promise<EitherReply<"runTask">>;
  run(id: string, body?: BodyInputOf<"runTask">, options?: CallOptions): Promise<EitherReply<"runTask">> {
    return this.call("runTask", { ...options, path: { id }, body });
  }

  /** Runs an ended task again for the same business date, or retries a waiting one now. */
  restart(id: string, body: DryBody<"restartTask">, options?: CallOptions): Promise<DryRunReplyOf<"restartTask">>;
  restart(id: string, body?: RealBody<"restartTask">, options?: CallOptions): Promise<ReplyOf<"restartTask">>;
  restart(id: string, body?: BodyInputOf<"restartTask">, options?: CallOptions): Promise<EitherReply<"restartTask">>;
  restart(id: string, body?: BodyInputOf<"restartTask">, options?: CallOptions): Promise<EitherReply<"restartTask">> {
    return this.call("restartTask", { ...options, path: { id }, body });
  }

  /** Sets the result of an ended task by hand. */
  resolve(id: string, body: BodyInputOf<"resolveTask">, options?: CallOptions): Promise<TaskView> {
    return this.call("resolveTask", { ...options, path: { id }, body });
  }

  /** Takes a failure off the overview. */
  acknowledge(id: string, body?: BodyInputOf<"acknowledgeTask">, options?: CallOptions): Promise<TaskView> {
    return this.call("acknowledgeTask", { ...options, path: { id }, body });
  }

  /** Restarts, acknowledges or kills many tasks, and returns when that is done. */
  act(body: TaskActionRequest, options?: CallOptions): Promise<ActionReply> {
    return actUntilComplete(this.call, "actOnTasks", body, options);
  }

  kill(id: string, options?: CallOptions): Promise<TaskView> {
    return this.call("killTask", { ...options, path: { id } });
  }

  suspend(id: string, body?: BodyInputOf<"suspendTask">, options?: CallOptions): Promise<TaskView> {
    return this.call("suspendTask", { ...options, path: { id }, body });
  }

  resume(id: string, options?: CallOptions): Promise<TaskView> {
    return this.call("resumeTask", { ...options, path: { id } });
  }

  /** Skips, pauses, starts or settles a step of a chain that is under way. */
  changeStep(id: string, step: string, body: BodyInputOf<"changeStep">, options?: CallOptions): Promise<TaskView> {
    return this.call("changeStep", { ...options, path: { id, step }, body });
  }

  flow(id: string, options?: CallOptions): Promise<FlowView> {
    return this.call("getFlow", { ...options, path: { id } });
  }

  series(name: string, options?: CallOptions): Promise<SeriesView> {
    return this.call("getSeries", { ...options, path: { name } });
  }

  /** The lines written so far. */
  output(id: string, query?: Query<"readOutput">, options?: CallOptions): Listing<OutputLine> {
    return listing(this.call, "readOutput", { ...options, path: { id }, query });
  }

  destinations(id: string, options?: CallOptions): Listing<Destination> {
    return listing(this.call, "listDestinations", { ...options, path: { id } });
  }

  /** Every line, as it is written, until the task has ended. */
  follow(id: string, options: FollowOptions = {}): AsyncGenerator<OutputLine> {
    return followOutput(this.call, id, options);
  }

  /** The task once it has ended, in whatever status. */
  wait(id: string, options: WaitOptions = {}): Promise<TaskView> {
    return waitForEnd(this.call, id, options);
  }
}
