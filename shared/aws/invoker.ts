import type { InvokeCommandInput, InvokeCommandOutput, LambdaClient, LambdaClientConfig } from "@aws-sdk/client-lambda";
import * as z from "zod";
import { foreignCode } from "../model/error-codes.js";
import { BelfryError } from "../model/errors.js";

const replySchema = z.union([
  z.object({
    refusal: z.object({
      status: z.int(),
      code: z.string(),
      detail: z.string(),
      fields: z.array(z.object({ path: z.string(), detail: z.string() })),
    }),
  }),
  z.object({ value: z.unknown().optional() }),
]);

export type Reply = z.infer<typeof replySchema>;

/** The called function's half: a refusal travels as a reply, so that the caller can throw it again as it was. */
export async function replyOf(work: Promise<unknown>): Promise<Reply> {
  try {
    return { value: await work };
  } catch (error) {
    if (!(error instanceof BelfryError)) throw error;
    return { refusal: { status: error.status, code: error.code, detail: error.detail, fields: error.fields } };
  }
}

/** Calls another of Belfry's functions. */
export class Invoker {
  private client: LambdaClient | undefined;

  constructor(private readonly config: LambdaClientConfig) {}

  /** Hands the request to Lambda, and does not wait for the function. It may be delivered twice, or not at all. */
  async send(FunctionName: string, request: unknown): Promise<void> {
    await this.invoke({ FunctionName, InvocationType: "Event", Payload: JSON.stringify(request) });
  }

  private async invoke(input: InvokeCommandInput): Promise<InvokeCommandOutput> {
    const { LambdaClient, InvokeCommand } = await import("./lambda-client.js");
    this.client ??= new LambdaClient(this.config);
    return this.client.send(new InvokeCommand(input));
  }

  /** Waits for the function's reply. */
  async call<Schema extends z.ZodType>(
    FunctionName: string,
    request: unknown,
    schema: Schema,
  ): Promise<z.output<Schema>> {
    const { FunctionError, Payload } = await this.invoke({ FunctionName, Payload: JSON.stringify(request) });
    if (FunctionError) throw new Error(`Function ${FunctionName} failed; its log has the cause.`);
    const reply = replySchema.parse(JSON.parse(Payload?.transformToString() ?? "null"));
    if (!("refusal" in reply)) return schema.parse(reply.value);
    const { status, code, detail, fields } = reply.refusal;
    throw new BelfryError(status, foreignCode(code), detail, fields);
  }
}
