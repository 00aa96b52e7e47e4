import { readFileSync } from "node:fs";
import { fullDiff } from "@aws-cdk/cloudformation-diff";
import { expect, test } from "vitest";
import { built } from "../../infra/package-files.js";

const read = (file: string) => JSON.parse(readFileSync(file, "utf8"));
/** The first release's tables, secrets, bus, API, stage, queues and log groups, as it synthesized them. */
const released = read("test/fixtures/released/template.json");
const current = () => read(built("template.json"));

const STATE = "SchedulerState7D69C5FA";
const DATA_KEY = "SchedulerDataKeyB0ACC6AC";

/** The released resources that an update would lose, by the rules that `cdk diff` uses. */
function lostBy(template) {
  const { changes } = fullDiff(released, template).resources;
  return Object.keys(released.Resources).filter((id) => /REPLACE|DESTROY|ORPHAN/.test(changes[id]?.changeImpact ?? ""));
}

const idsOf = (type: string) => Object.keys(released.Resources).filter((id) => released.Resources[id].Type === type);

test("an update of the first release's stack replaces no table, secret, bus or API", () => {
  expect(lostBy(current())).toEqual([]);
});

test.each([
  ["AWS::DynamoDB::Table", "TableName"],
  ["AWS::SecretsManager::Secret", "Name"],
  ["AWS::Events::EventBus", "Name"],
  ["AWS::ApiGatewayV2::Api", "ProtocolType"],
])("the comparison notices a change that replaces an %s, and a new logical id", (type, property) => {
  const [[id], changed, renamed] = [idsOf(type), current(), current()];
  changed.Resources[id].Properties[property] = "other";
  expect(lostBy(changed)).toContain(id);
  renamed.Resources = { ...renamed.Resources, [id]: undefined, Other: renamed.Resources[id] };
  expect(lostBy(JSON.parse(JSON.stringify(renamed)))).toContain(id);
});

test("the update makes no new value for a secret, and changes no index", () => {
  const [before, after] = [released, current()].map(({ Resources }) => ({
    secrets: idsOf("AWS::SecretsManager::Secret").map((id) => Resources[id].Properties.GenerateSecretString),
    indexes: Resources[STATE].Properties.GlobalSecondaryIndexes,
  }));
  expect(idsOf("AWS::SecretsManager::Secret")).toContain(DATA_KEY);
  expect(after).toEqual(before);
});
