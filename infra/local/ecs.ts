import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import * as z from "zod";
import { HOUR, SECOND, systemClock } from "../../shared/model/clock.js";
import { containerIdOf } from "../../shared/model/container.js";
import { newMark, ProcessTree } from "../../shared/programs/processes/process-tree.js";
import { Reaper } from "../../shared/programs/reaper.js";
import { packContainerBundle } from "../container-bundle.js";
import type { Gateway } from "./gateway.js";
import { ACCOUNT, REGION, type Template } from "./template.js";
import { ServiceError } from "./transport.js";

const variablesSchema = z.array(z.object({ Name: z.string(), Value: z.string() }));
const definitionSchema = z.object({
  TaskRoleArn: z.string(),
  ContainerDefinitions: z.tuple([
    z.object({
      EntryPoint: z.array(z.string()),
      Command: z.array(z.string()),
      Environment: variablesSchema,
      StopTimeout: z.int(),
    }),
  ]),
});
const runSchema = z.object({
  Cluster: z.string(),
  Overrides: z.object({ ContainerOverrides: z.tuple([z.object({ Environment: variablesSchema })]) }),
});

const STOPPED_REMEMBERED = 1000;

interface LocalContainer {
  arn: string;
  /** Stands in for the signature of its requests. */
  token: string;
  overrides: z.infer<typeof variablesSchema>;
  child: ChildProcess;
  stopped: Promise<void>;
  exitCode?: number;
  reason?: string;
}

interface ContainerOptions {
  gateway: Gateway;
  hostFile: string;
  env: NodeJS.ProcessEnv;
}

/**
 * ECS: a process stands in for each container, and runs the task definition's command. It is not isolated from this
 * machine. A loopback server gives it what a container gets from AWS: its credentials, its bundle, and the signed API.
 */
export class LocalContainers {
  private readonly definition: z.infer<typeof definitionSchema> | undefined;
  private readonly containers = new Map<string, LocalContainer>();
  private readonly reaper = new Reaper();
  private server: Promise<Server> | undefined;
  private bundle: Buffer | undefined;
  private isClosed = false;

  constructor(
    template: Template,
    private readonly options: ContainerOptions,
  ) {
    this.definition = template.all("AWS::ECS::TaskDefinition", definitionSchema)[0]?.properties;
  }

  async runTask(request: unknown): Promise<{ TaskArn: string }> {
    const { Cluster, Overrides } = runSchema.parse(request);
    const origin = await this.listen();
    if (!this.definition || this.isClosed) throw new ServiceError("ECS.AmazonECSException", "Local mode is stopping");
    const [{ EntryPoint, Command, Environment }] = this.definition.ContainerDefinitions;
    const [id, token, mark] = [randomUUID().replaceAll("-", ""), randomUUID(), newMark()];
    const overrides = Overrides.ContainerOverrides[0].Environment;
    const folder = mkdtempSync(join(tmpdir(), "belfry-local-container-"));
    const env = {
      ...this.options.env,
      ...Object.fromEntries([...Environment, ...overrides].map(({ Name, Value }) => [Name, Value])),
      ...{ BELFRY_URL: `${origin}/iam`, BELFRY_BUNDLE_URL: `${origin}/bundle`, TMPDIR: folder, ...mark },
      AWS_REGION: this.options.env.AWS_REGION ?? REGION,
      AWS_CONTAINER_CREDENTIALS_FULL_URI: `${origin}/credentials/${token}`,
    };
    const child = spawn(process.execPath, [...EntryPoint.slice(1), ...Command], {
      env,
      detached: true,
      stdio: "ignore",
    });
    const arn = `${Cluster.replace(":cluster/", ":task/")}/${id}`;
    const container: LocalContainer = { arn, token, overrides, child, stopped: Promise.resolve() };
    container.stopped = this.follow(container, new ProcessTree(child, mark), folder);
    this.containers.set(id, container);
    return { TaskArn: arn };
  }

  /** Ends as the state machine's `runTask.sync` does: it fails, with the description, unless the exit code is 0. */
  async waitFor(TaskArn: string): Promise<object> {
    const container = this.containers.get(containerIdOf(TaskArn));
    await container?.stopped;
    const description = { TaskArn, StoppedReason: container?.reason, Containers: [{ ExitCode: container?.exitCode }] };
    if (container?.exitCode === 0) return description;
    throw new ServiceError("States.TaskFailed", JSON.stringify(description));
  }

  describeTasks(request: unknown): object {
    const [id] = z.object({ tasks: z.tuple([z.string()]) }).parse(request).tasks;
    const container = this.containers.get(id);
    if (!container) return { tasks: [], failures: [{ reason: "MISSING" }] };
    const { arn, overrides, exitCode, reason } = container;
    const environment = overrides.map(({ Name, Value }) => ({ name: Name, value: Value }));
    const state = { lastStatus: exitCode === undefined ? "RUNNING" : "STOPPED", stoppedReason: reason };
    return {
      tasks: [
        { taskArn: arn, ...state, containers: [{ exitCode }], overrides: { containerOverrides: [{ environment }] } },
      ],
    };
  }

  stopTask(request: unknown): object {
    const { task, reason } = z.object({ task: z.string(), reason: z.string().optional() }).parse(request);
    const container = this.containers.get(task);
    if (!container) throw new ServiceError("InvalidParameterException", "The referenced task was not found");
    void this.stop(container, reason, (this.definition?.ContainerDefinitions[0].StopTimeout ?? 0) * SECOND);
    return {};
  }

  /** The processes of the containers that are running. */
  processes(): ChildProcess[] {
    return [...this.containers.values()].flatMap(({ child, exitCode }) => (exitCode === undefined ? child : []));
  }

  async close(graceMs: number): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.containers.values()].map((each) => this.stop(each, "Local mode was stopped", graceMs)));
    (await this.server)?.close().closeAllConnections();
  }

  private async stop(container: LocalContainer, reason: string | undefined, graceMs: number): Promise<void> {
    if (container.exitCode !== undefined) return;
    container.reason ??= reason;
    if (graceMs > 0) container.child.kill("SIGTERM");
    await Promise.race([container.stopped, pause(graceMs, undefined, { ref: false })]);
    container.child.kill("SIGKILL");
    await container.stopped;
  }

  private async follow(container: LocalContainer, tree: ProcessTree, folder: string): Promise<void> {
    this.reaper.watch(tree);
    const [code] = await once(container.child, "exit").catch(() => [1]);
    await tree.kill(systemClock);
    this.reaper.forget(tree);
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    // As in a container, a process that was killed has the code 137.
    container.exitCode = typeof code === "number" ? code : 137;
    const stopped = [...this.containers].filter(([, { exitCode }]) => exitCode !== undefined);
    for (const [id] of stopped.slice(0, -STOPPED_REMEMBERED)) this.containers.delete(id);
  }

  private async listen(): Promise<string> {
    this.server ??= (async () => {
      const server = createServer((request, response) => this.answer(request, response));
      await once(server.listen(0, "127.0.0.1"), "listening");
      return server;
    })();
    return `http://127.0.0.1:${((await this.server).address() as AddressInfo).port}`;
  }

  private answer(request: IncomingMessage, response: ServerResponse): void {
    const asked = /^\/credentials\/(.+)/.exec(request.url ?? "")?.[1];
    const token = asked ?? request.headers["x-amz-security-token"];
    const [id] = [...this.containers].find(([, each]) => each.token === token && each.exitCode === undefined) ?? [];
    if (id === undefined) {
      response.writeHead(403).end('{"message":"Forbidden"}');
    } else if (asked) {
      const Expiration = new Date(Date.now() + HOUR).toISOString();
      response.end(JSON.stringify({ AccessKeyId: "local", SecretAccessKey: "local", Token: token, Expiration }));
    } else if (request.url === "/bundle") {
      this.bundle ??= packContainerBundle(this.options.hostFile);
      response.end(this.bundle);
    } else {
      const role = this.definition?.TaskRoleArn.split(":").at(-1);
      void this.options.gateway.listen(request, response, `arn:aws:sts::${ACCOUNT}:assumed-role/${role}/${id}`);
    }
  }
}
