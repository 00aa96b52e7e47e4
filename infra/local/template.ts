import { readFileSync } from "node:fs";
import * as z from "zod";
import { built } from "../package-files.js";

export const REGION = "us-east-1";
export const ACCOUNT = "000000000000";

const templateSchema = z.object({
  Resources: z.record(
    z.string(),
    z.object({ Type: z.string(), Properties: z.record(z.string(), z.unknown()).default({}) }),
  ),
});

const PSEUDO: Record<string, string> = {
  "AWS::Partition": "aws",
  "AWS::Region": REGION,
  "AWS::AccountId": ACCOUNT,
  "AWS::URLSuffix": "amazonaws.com",
};

/** For each type: the property that names it, the beginning of its ARN, and whether Ref gives the ARN. */
const TYPES: Record<string, { nameIn?: string; arn: [service: string, resource: string]; refIsArn?: boolean }> = {
  "AWS::DynamoDB::Table": { arn: ["dynamodb", "table/"] },
  "AWS::Lambda::Function": { nameIn: "FunctionName", arn: ["lambda", "function:"] },
  "AWS::Events::EventBus": { nameIn: "Name", arn: ["events", "event-bus/"] },
  "AWS::StepFunctions::StateMachine": { nameIn: "StateMachineName", arn: ["states", "stateMachine:"], refIsArn: true },
  "AWS::ECS::Cluster": { arn: ["ecs", "cluster/"] },
  "AWS::SQS::Queue": { arn: ["sqs", ""] },
  "AWS::Logs::LogGroup": { nameIn: "LogGroupName", arn: ["logs", "log-group:"] },
  "AWS::SecretsManager::Secret": { arn: ["secretsmanager", "secret:"], refIsArn: true },
};

export interface Resource<Properties> {
  name: string;
  arn: string;
  properties: Properties;
}

/** The synthesized template, with its references resolved as if it were deployed in one made-up account. */
export class Template {
  private readonly resources: z.infer<typeof templateSchema>["Resources"];

  constructor(json: unknown = JSON.parse(readFileSync(built("template.json"), "utf8"))) {
    this.resources = templateSchema.parse(json).Resources;
  }

  all<Schema extends z.ZodType>(type: string, schema: Schema): Resource<z.output<Schema>>[] {
    return Object.entries(this.resources)
      .filter(([, { Type }]) => Type === type)
      .map(([id, { Properties }]) => ({ ...this.identify(id), properties: schema.parse(this.resolve(Properties)) }));
  }

  private identify(id: string): { name: string; arn: string; ref: string } {
    const resource = this.resources[id];
    const type = TYPES[resource?.Type ?? ""];
    const name = String((type?.nameIn && resource?.Properties[type.nameIn]) ?? id);
    const [service, kind] = type?.arn ?? ["local", ""];
    const arn = `arn:aws:${service}:${REGION}:${ACCOUNT}:${kind}${name}`;
    return { name, arn, ref: type?.refIsArn ? arn : name };
  }

  private resolve(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.resolve(item));
    if (typeof value !== "object" || value === null) return value;
    if ("Ref" in value) return PSEUDO[String(value.Ref)] ?? this.identify(String(value.Ref)).ref;
    if ("Fn::GetAtt" in value) return this.identify(z.array(z.string()).parse(value["Fn::GetAtt"])[0] ?? "").arn;
    if ("Fn::Sub" in value && typeof value["Fn::Sub"] === "string")
      return value["Fn::Sub"].replaceAll(/\$\{([\w:]+)\}/g, (_, Ref) => String(this.resolve({ Ref })));
    if ("Fn::Select" in value) {
      const [index, items] = z.tuple([z.int(), z.array(z.unknown())]).parse(this.resolve(value["Fn::Select"]));
      return items[index] ?? "";
    }
    if ("Fn::Split" in value) {
      const [separator, text] = z.tuple([z.string(), z.string()]).parse(this.resolve(value["Fn::Split"]));
      return text.split(separator);
    }
    if ("Fn::Join" in value) {
      const [separator, parts] = z.tuple([z.string(), z.array(z.string())]).parse(this.resolve(value["Fn::Join"]));
      return parts.join(separator);
    }
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.resolve(item)]));
  }
}
