import * as z from "zod";
import { nameSchema } from "../names.js";
import { chainProgram } from "./chain.js";
import { sessionSchema } from "./session.js";

const body = z.string().min(1).max(100_000);
const agent = nameSchema.describe("The agent, or group of agents, that runs the program");
const runOn = z.literal("container").describe("Runs the program in a container of its own, which has no time limit");

const procedureProgram = z.strictObject({
  type: z.literal("procedure"),
  name: z.string().min(1).describe("An export of the procedures module"),
  agent: agent.optional(),
  runOn: runOn.optional(),
});

const sqlProgram = z
  .strictObject({
    type: z.literal("sql"),
    connection: nameSchema.describe("A database connection, or a group of them"),
    statement: body.optional().describe("A statement or block; :name binds a parameter"),
    procedure: z.string().min(1).optional().describe("A stored procedure, called with the script's parameters"),
    statementFrom: z.string().min(1).optional().describe("A string parameter that holds the SQL to run"),
    session: sessionSchema.optional(),
    agent: agent.optional(),
    runOn: runOn.optional(),
  })
  .refine(
    (sql) => [sql.statement, sql.procedure, sql.statementFrom].filter((given) => given !== undefined).length === 1,
    "Give statement or procedure",
  );

const lambdaProgram = z.strictObject({
  type: z.literal("lambda"),
  functionArn: z.string().regex(/^arn:[\w-]+:lambda:[\w-]+:\d{12}:function:[\w.$:-]+$/, "Not a Lambda function's ARN"),
});

const httpProgram = z.strictObject({
  type: z.literal("http"),
  connection: nameSchema.describe("An HTTP connection, or a group of them"),
  method: z.enum(["GET", "POST", "PUT", "PATCH", "DELETE"]).default("POST"),
  path: z.string().max(2000).default("").describe("Below the connection's base URL"),
});

const shellProgram = z
  .strictObject({
    type: z.literal("shell"),
    agent: agent.optional(),
    runOn: runOn.optional(),
    script: body.optional().describe("Run by /bin/sh, or by the interpreter on its #! line"),
    executable: z.string().min(1).max(4000).optional().describe("Run with the parameters as its arguments, in order"),
  })
  .refine((shell) => (shell.script === undefined) !== (shell.executable === undefined), "Give script or executable")
  .refine((shell) => shell.agent !== undefined || shell.runOn !== undefined, {
    path: ["agent"],
    error: 'Give the agent that runs it, or runOn: "container"',
  });

export const programSchema = z.discriminatedUnion("type", [
  procedureProgram,
  sqlProgram,
  lambdaProgram,
  httpProgram,
  shellProgram,
  chainProgram,
]);

export type Program = z.infer<typeof programSchema>;
export type ProgramOf<Type extends Program["type"]> = Extract<Program, { type: Type }>;

export function runsInContainer(program: Program | undefined): boolean {
  return program !== undefined && "runOn" in program && program.runOn === "container";
}
