import { AGENT_PROTOCOL, type ClaimedLeg } from "../../model/api/agent-protocol.js";
import type { BodyOf, ReplyOf } from "../../model/api/endpoints.js";
import { SECOND } from "../../model/clock.js";
import { isOnline } from "../../model/definitions/agent.js";
import { conflict } from "../../model/errors.js";
import type { Child, Job } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import { stopOf } from "../../model/task/task.js";
import { chunks } from "../../store/merge.js";
import type { Offer } from "../../store/offers.js";
import type { Extent } from "../../store/output.js";
import { legId, type RunRecord } from "../../store/runs.js";
import type { Context } from "../context.js";
import { refreshTasks } from "../follow-ups/track-definitions.js";
import { Lookups } from "../lookups.js";
import { leaseFor, recordLease } from "./agent-lease.js";
import { jobOrRefusal, type Refusal } from "./job.js";
import { placementOf } from "./placement.js";
import { pulse, recordOutcome, recordSession, writeLines } from "./report.js";
import { claimedTask, submitChild } from "./submit-child.js";

export interface AgentRequest extends Context {
  agent: string;
}

const PRESENCE_INTERVAL = 15 * SECOND;
const OFFERS_AT_ONCE = 25;

export async function claimJob(
  request: AgentRequest,
  { claim, protocol = 1 }: BodyOf<"agentClaim">,
): Promise<ReplyOf<"agentClaim">> {
  const { store, agent } = request;
  await notePresence(request);
  if (claim === undefined) return { agent, job: null };
  for await (const offers of chunks(store.offers.list(agent), OFFERS_AT_ONCE)) {
    const records = await Promise.all(offers.map((offer) => store.runs.get(legId(offer))));
    const found = offers.map((offer, index) => ({ offer, earlier: records[index] }));
    // An older offer can arrive between a lost reply and its retry, and must not take the place of the claimed one.
    const own = found.find(({ earlier }) => earlier?.claim === claim);
    for (const { offer, earlier } of own ? [own] : found) {
      const taken = await take(request, offer, earlier, claim, protocol);
      if (taken) return { agent, ...taken };
    }
  }
  return { agent, job: null };
}

async function notePresence(request: AgentRequest): Promise<void> {
  const { store, clock, agent } = request;
  const seenAt = await store.offers.seenAt(agent);
  if (isOnline(seenAt, clock.now()) && clock.now() - (seenAt ?? 0) < PRESENCE_INTERVAL) return;
  await store.offers.markSeen(agent, clock.now());
  await refreshTasks(request, `agents/${agent}`);
}

/** An offer stays until the first pulse, so that an agent which lost the reply can ask again. */
async function take(
  request: AgentRequest,
  offer: Offer,
  earlier: RunRecord | undefined,
  claim: string,
  protocol: number,
): Promise<{ job: Job; leaseMs: number | undefined } | undefined> {
  const { store, clock, agent } = request;
  const task = await store.tasks.get(offer.taskId);
  const isCurrent = task?.run?.agent === agent && task.leg === offer.leg;
  if (!task?.run || !isCurrent || (earlier && earlier.claim !== claim)) {
    if (!isCurrent || earlier?.hasPulsed) await store.offers.remove(agent, offer);
    return undefined;
  }
  const job = stopOf(task.run) ?? forProtocol(await jobOrRefusal(request, task, task.run), protocol);
  const leaseMs = await leaseFor(request, task, agent);
  const fresh = { claim, aliveAt: clock.now(), leaseMs };
  // The agent counts its lease from the call that is answered, so a repeated claim is a sign of life too.
  const renew = (stored: RunRecord | undefined): RunRecord | undefined =>
    stored && !stored.outcome ? { ...stored, ...fresh } : undefined;
  const record = await (earlier
    ? store.runs.update(legId(offer), renew, earlier)
    : store.runs.create(legId(offer), fresh));
  if (record?.claim !== claim || record.outcome) return undefined;
  // The runner has made the checks already.
  if (!("status" in job)) return { job: { ...job, checks: [] }, leaseMs };
  await deliver(request, { ...offer, claim, outcome: job });
  return undefined;
}

function forProtocol(job: Job | Refusal, protocol: number): Job | Refusal {
  if ("status" in job || protocol >= AGENT_PROTOCOL) return job;
  const { program } = job;
  if (program.type !== "end-session" && !(program.type === "sql" && program.session)) return job;
  const message =
    "The program did not start, because this agent is too old for its session settings. Upgrade the agent";
  return { status: "error", error: failure("agent-too-old", message) };
}

async function ownLeg(request: AgentRequest, leg: ClaimedLeg): ReturnType<typeof claimedTask> {
  const claimed = await claimedTask(request, leg);
  if (claimed.task.run?.agent === request.agent) return claimed;
  throw conflict("OSC-10065", `Task ${leg.taskId} is not running on agent ${request.agent}.`);
}

/** Output is a sign of life too: an agent that is back sends its backlog after the program and its pulse have ended. */
export async function writeOutput(request: AgentRequest, call: BodyOf<"agentWrite">): Promise<Extent> {
  const { record } = await ownLeg(request, call);
  const extent = await writeLines(request, call.taskId, call.destination, call.after, call.lines);
  await pulse(request, call, record, undefined);
  return extent;
}

export async function pulseFromAgent(
  request: AgentRequest,
  call: BodyOf<"agentPulse">,
): Promise<ReplyOf<"agentPulse">> {
  const { task, record } = await ownLeg(request, call);
  const [beat, leaseMs] = await Promise.all([
    pulse(request, call, record, call.progress, 0),
    leaseFor(request, task, request.agent),
  ]);
  await recordLease(request, call, beat.record, leaseMs, call.heldLeaseMs);
  return { ...beat.signals, leaseMs };
}

export async function recordSessionFromAgent(request: AgentRequest, call: BodyOf<"agentSession">): Promise<void> {
  const { record, task } = await ownLeg(request, call);
  // Belfry will use this connection's credentials, and hand them to the agent. So it must be the one that the leg has.
  const { connection } = await placementOf(new Lookups(request.store), task);
  if (connection !== call.session.connection) {
    throw conflict("wrong-connection", `Task ${task.id} does not run on connection ${call.session.connection}.`);
  }
  await recordSession(request, call, record, call.session);
}

export async function submitFromAgent(request: AgentRequest, call: BodyOf<"agentSubmit">): Promise<Child> {
  await ownLeg(request, call);
  return submitChild(request, call);
}

/** Records the result, and has an execution settle it. If that is lost, the tick finds the result. */
export async function deliver(request: AgentRequest, call: BodyOf<"agentFinish">): Promise<void> {
  const { task, record } = await ownLeg(request, call);
  await recordOutcome(request, call, record, call.outcome, task.parameters.hidden !== undefined);
  await request.workflows.carry(task.script, { taskId: task.id, leg: task.leg, action: "settle" });
}
