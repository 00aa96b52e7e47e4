import { AGENT_PROTOCOL, type ClaimedLeg } from "../../model/api/agent-protocol.js";
import type { BodyOf, ReplyOf } from "../../model/api/endpoints.js";
import { SECOND } from "../../model/clock.js";
import { BelfryError, conflict } from "../../model/errors.js";
import type { Child, LegSpec } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import { stopOf } from "../../model/task/task.js";
import { chunks } from "../../store/merge.js";
import type { Offer, Presence } from "../../store/offers.js";
import type { Extent } from "../../store/output.js";
import { legId, type RunRecord } from "../../store/runs.js";
import { refreshTasks } from "../5-follow-up/track-definitions.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";
import { placementOf } from "../tasks/placement.js";
import { leaseFor, recordLease } from "./agent-lease.js";
import { takeQuestion } from "./agent-questions.js";
import { type FailedOutcome, loadLegSpec } from "./leg-spec.js";
import { heartbeat, recordOutcome, recordSession, writeLines } from "./report.js";
import { claimedTask, submitChild } from "./submit-child.js";

export interface AgentRequest extends Context {
  agent: string;
  servesInboxes?: boolean;
  /** Set if the caller is a container, to the id of its ECS task. It can act only on the leg that it was started for. */
  container?: string;
}

const PRESENCE_INTERVAL_MS = 15 * SECOND;
const OFFERS_AT_ONCE = 25;

export async function claimLeg(
  request: AgentRequest,
  { claim, protocol = 1, zoneData }: BodyOf<"agentClaim">,
): Promise<ReplyOf<"agentClaim">> {
  const { store, agent } = request;
  if (request.container !== undefined) return claimInContainer(request, request.container, claim);
  const { presence, questions } = await store.questions(agent).withPresence();
  await notePresence(request, presence, zoneData);
  const question = await takeQuestion(request, agent, questions);
  if (claim === undefined) return { agent, job: null, question };
  for await (const offers of chunks(store.offers.list(agent), OFFERS_AT_ONCE)) {
    const records = await Promise.all(offers.map((offer) => store.runs.get(legId(offer))));
    const found = offers.map((offer, index) => ({ offer, earlier: records[index] }));
    // If the agent lost a reply and asks again, it must get the leg that it has already claimed, even if an older offer
    // has arrived meanwhile.
    const own = found.find(({ earlier }) => earlier?.claim === claim);
    for (const { offer, earlier } of own ? [own] : found) {
      const taken = await tryClaim(request, offer, earlier, claim, protocol);
      if (taken) return { agent, ...taken, question };
    }
  }
  return { agent, job: null, question };
}

/** ECS says which leg the container was started for. Of two containers for one leg, only one gets the claim. */
async function claimInContainer(
  request: AgentRequest,
  container: string,
  claim: string | undefined,
): Promise<ReplyOf<"agentClaim">> {
  const { store, clock, containers, agent } = request;
  const described = await containers?.describe(container);
  if (!described) throw new BelfryError(503, "container-unknown", `ECS does not list container ${container} yet.`);
  const [taskId = "", number] = described.leg?.split(".") ?? [];
  const leg = { taskId, leg: Number(number) };
  const task = await store.tasks.get(taskId);
  if (claim === undefined || !task?.run?.container || task.leg !== leg.leg) return { agent, job: null };
  const legSpec = stopOf(task.run) ?? (await loadLegSpec(request, task, task.run));
  const { stored } = await store.runs.create(legId(leg), { claim, container, aliveAt: clock.now() });
  if (stored.claim !== claim || stored.container !== container || stored.outcome) return { agent, job: null };
  if (!("status" in legSpec)) return { agent, job: legSpec };
  await finishLeg(request, { ...leg, claim, outcome: legSpec });
  return { agent, job: null };
}

async function notePresence(request: AgentRequest, known: Presence, zoneData: string | undefined): Promise<void> {
  const { store, clock, agent } = request;
  const isRecent = known.seenAt !== undefined && clock.now() - known.seenAt < PRESENCE_INTERVAL_MS;
  const isUpgraded = (zoneData ?? "") > (known.zoneData ?? "");
  if (isRecent && !isUpgraded) return;
  await store.offers.markSeen(agent, clock.now(), zoneData);
  await refreshTasks(request, `agents/${agent}`);
}

/** An offer stays until the first heartbeat, so that an agent which lost the reply can ask again. */
async function tryClaim(
  request: AgentRequest,
  offer: Offer,
  earlier: RunRecord | undefined,
  claim: string,
  protocol: number,
): Promise<{ job: LegSpec; leaseMs: number | undefined } | undefined> {
  const { store, clock, agent } = request;
  const task = await store.tasks.get(offer.taskId);
  const isCurrent = task?.run?.agent === agent && task.leg === offer.leg;
  if (!task?.run || !isCurrent || (earlier && earlier.claim !== claim)) {
    if (!isCurrent || earlier?.hasPulsed) await store.offers.remove(agent, offer);
    return undefined;
  }
  const legSpec = stopOf(task.run) ?? forProtocol(await loadLegSpec(request, task, task.run), protocol);
  const leaseMs = await leaseFor(request, task, agent);
  const fresh = { claim, aliveAt: clock.now(), leaseMs };
  // The agent counts its lease from the call that gets a reply, so a repeated claim also updates `aliveAt`.
  const renew = (stored: RunRecord | undefined): RunRecord | undefined =>
    stored && !stored.outcome ? { ...stored, ...fresh } : undefined;
  const { stored: record } = await (earlier
    ? store.runs.update(legId(offer), renew, earlier)
    : store.runs.create(legId(offer), fresh));
  if (record?.claim !== claim || record.outcome) return undefined;
  // The runner has made the checks already.
  if (!("status" in legSpec)) return { job: { ...legSpec, checks: [] }, leaseMs };
  await finishLeg(request, { ...offer, claim, outcome: legSpec });
  return undefined;
}

function forProtocol(legSpec: LegSpec | FailedOutcome, protocol: number): LegSpec | FailedOutcome {
  if ("status" in legSpec || protocol >= AGENT_PROTOCOL) return legSpec;
  const { program } = legSpec;
  if (program.type !== "end-session" && !(program.type === "sql" && program.session)) return legSpec;
  const message =
    "The program did not start, because this agent is too old for its session settings. Upgrade the agent";
  return { status: "error", error: failure("agent-too-old", message) };
}

async function ownLeg(request: AgentRequest, leg: ClaimedLeg): ReturnType<typeof claimedTask> {
  const claimed = await claimedTask(request, leg);
  const { container, agent } = request;
  if (container === undefined ? claimed.task.run?.agent === agent : claimed.record.container === container)
    return claimed;
  throw conflict("OSC-10065", `Task ${leg.taskId} is not running on agent ${request.agent}.`);
}

/**
 * Stores an agent's output and counts it as a heartbeat. An agent that reconnects may still be sending buffered output
 * after the program and its heartbeats have ended.
 */
export async function writeOutput(request: AgentRequest, call: BodyOf<"agentWrite">): Promise<Extent> {
  const { record } = await ownLeg(request, call);
  const extent = await writeLines(request, call.taskId, call.destination, call.after, call.lines);
  await heartbeat(request, call, record, undefined);
  return extent;
}

export async function heartbeatFromAgent(
  request: AgentRequest,
  call: BodyOf<"agentPulse">,
): Promise<ReplyOf<"agentPulse">> {
  const { task, record } = await ownLeg(request, call);
  const [beat, leaseMs] = await Promise.all([
    heartbeat(request, call, record, call.progress, 0),
    // A container needs no lease, because ECS says whether it is still running.
    request.container === undefined ? leaseFor(request, task, request.agent) : undefined,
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

/** Records the result and starts an execution to settle it. If that execution is lost, the tick finds the result. */
export async function finishLeg(request: AgentRequest, call: BodyOf<"agentFinish">): Promise<void> {
  const { task, record } = await ownLeg(request, call);
  await recordOutcome(request, call, record, call.outcome, task.parameters.hidden !== undefined);
  await request.workflows.startExecution(task.script, { taskId: task.id, leg: task.leg, action: "settle" });
}
