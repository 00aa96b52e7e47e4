import { CompositeEngine, TemplateFile } from "@aws/cloudformation-validate";
import validateAsl from "asl-validator";
import { expect, test } from "vitest";
import * as z from "zod";
import { Template } from "../../infra/local/template.js";
import { built } from "../../infra/package-files.js";

test("the template passes CloudFormation's validation", () => {
  const engine = new CompositeEngine();
  const { diagnostics } = engine.validateTemplate(new TemplateFile(built("template.json")));
  engine.free();
  const faults = diagnostics.filter(({ severity }) => ["FATAL", "ERROR"].includes(severity));
  expect(faults.map(({ ruleId, message }) => `${ruleId}: ${message}`)).toEqual([]);
});

test("both state machines are valid, and pass, error and restart are states", () => {
  const machines = new Template().all("AWS::StepFunctions::StateMachine", z.object({ DefinitionString: z.string() }));
  const definitions = machines.map(({ properties }) => JSON.parse(properties.DefinitionString));
  expect(definitions.map((definition) => validateAsl(definition).errors)).toEqual([[], []]);
  expect(Object.keys(definitions[0].States)).toEqual(
    expect.arrayContaining(["Activate", "Run", "Pass", "Error", "Settle", "Wait", "Restart"]),
  );
});

test("a runner that has gone inactive in its VPC is invoked again", () => {
  const [machine] = new Template().all("AWS::StepFunctions::StateMachine", z.object({ DefinitionString: z.string() }));
  const { Retry } = JSON.parse(machine.properties.DefinitionString).States.Run;
  expect(Retry.flatMap(({ ErrorEquals }) => ErrorEquals)).toContain("Lambda.ResourceNotReadyException");
});
