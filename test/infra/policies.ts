import { runUnsafeSimulation } from "@cloud-copilot/iam-simulate";
import * as z from "zod";
import { ACCOUNT, REGION, Template } from "../../infra/local/template.js";
import type { AwsCall } from "../../infra/local/transport.js";

const list = z.union([z.string().transform((one) => [one]), z.array(z.string())]);
const statementSchema = z.looseObject({ Action: list, Resource: list });

export type Statement = z.infer<typeof statementSchema>;
/** Each function's statements, by the function's name. */
export type Policies = Record<string, Statement[]>;

/** What IAM is asked about a call. */
export interface Access {
  from: string;
  action: string;
  resource: string;
  context?: Record<string, string | string[]>;
}

export function policiesOf(template: Template): Policies {
  const policies = template.all(
    "AWS::IAM::Policy",
    z.object({ Roles: list, PolicyDocument: z.object({ Statement: z.array(statementSchema) }) }),
  );
  const functions = template.all("AWS::Lambda::Function", z.object({ Handler: z.string(), Role: z.string() }));
  return Object.fromEntries(
    functions.map(({ properties: { Handler, Role } }) => [
      Handler.split(".")[0],
      policies
        .filter(({ properties }) => properties.Roles.some((name) => Role.endsWith(`:${name}`)))
        .flatMap(({ properties }) => properties.PolicyDocument.Statement),
    ]),
  );
}

export function arnOf(service: string, resource: string) {
  return resource.startsWith("arn:") ? resource : `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;
}

export function onTable(from: string, action: string, table: string, keys?: string[]): Access {
  const context = keys && { "dynamodb:LeadingKeys": keys };
  return { from, action: `dynamodb:${action}`, resource: arnOf("dynamodb", `table/${table}`), context };
}

function accessesOf({ from, service, action, input }: AwsCall): Access[] {
  const on = (resource: string, name = action) => ({ from, action: `${service}:${name}`, resource });
  if (service === "states") return [on(input.stateMachineArn ?? input.executionArn)];
  if (action === "GetAccountSettings") return [on("*")];
  if (service === "ecs") return [on(arnOf(service, `task/${input.cluster}/${input.task ?? input.tasks[0]}`))];
  if (service === "sqs") return [on(arnOf(service, input.QueueUrl))];
  if (service === "secretsmanager") return [on(input.SecretId)];
  if (service === "events") return input.Entries.map((entry) => on(arnOf(service, `event-bus/${entry.EventBusName}`)));
  if (service === "lambda") {
    const name = input.FunctionName;
    return [on(name.startsWith("arn:") ? name : arnOf(service, `function:${name}`), "InvokeFunction")];
  }
  if (input.RequestItems) {
    return Object.entries(input.RequestItems).map(([table, requests]) => {
      const items = requests.Keys ?? requests.map((each) => each.DeleteRequest?.Key ?? each.PutRequest.Item);
      return onTable(
        from,
        action,
        table,
        items.map(({ pk }) => pk.S),
      );
    });
  }
  const pk = (input.Key ?? input.Item)?.pk ?? input.ExpressionAttributeValues?.[":pk"];
  const table = input.IndexName ? `${input.TableName}/index/${input.IndexName}` : input.TableName;
  return [onTable(from, action, table, pk && [pk.S])];
}

export function isAllowed(policies: Policies, { from, action, resource, context = {} }: Access) {
  const verdict = runUnsafeSimulation(
    {
      identityPolicies: [{ name: from, policy: { Version: "2012-10-17", Statement: policies[from] } }],
      serviceControlPolicies: [],
      resourceControlPolicies: [],
      request: {
        principal: `arn:aws:iam::${ACCOUNT}:role/${from}`,
        action,
        resource: { resource, accountId: ACCOUNT },
        contextVariables: context,
      },
    },
    {},
  );
  return verdict === "Allowed";
}

const template = new Template();
export const POLICIES = policiesOf(template);

/** Two accesses that differ only in which task, queue or series they are for get the same text. */
export function describeAccess({ from, action, resource, context }: Access) {
  const partitions = [context?.["dynamodb:LeadingKeys"] ?? []].flat().map((pk) => {
    return pk.startsWith("DEF#") ? pk : (/^[A-Z]+#/.exec(pk)?.[0] ?? "id");
  });
  return [from, action, resource.split(":").slice(5).join(":"), ...new Set(partitions.sort())].join(" ");
}

/** One of each kind of access that the functions made. */
export function distinctAccesses(calls: AwsCall[]) {
  const own = calls.filter(({ from }) => from in POLICIES);
  return [...new Map(own.flatMap(accessesOf).map((access) => [describeAccess(access), access])).values()];
}

const verdicts = new Map<string, boolean>();

/** The calls that AWS would have refused. A test's own secret or function, in another account, is left to the props. */
export function deniedCalls(calls: AwsCall[]) {
  return distinctAccesses(calls).flatMap((access) => {
    if (access.resource !== "*" && !access.resource.includes(`:${ACCOUNT}:`)) return [];
    const text = describeAccess(access);
    if (!verdicts.has(text)) verdicts.set(text, isAllowed(POLICIES, access));
    return verdicts.get(text) ? [] : [text];
  });
}
