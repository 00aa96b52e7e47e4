import type { Instant } from "../../calendar/index.js";
import { type Expression, fromJson, parseSql, type SqlValue, timestampIn } from "../../sql/index.js";
import { tokenize } from "../../sql/tokens.js";
import { type ConditionClock, holds } from "../events/condition.js";
import { isCompleted, type StepRun, type Steps } from "./state.js";

type Attribute = (run: StepRun, zone: string) => SqlValue;

const STEP_NAME = /^([A-Za-z_][\w$#]*|"[^"]+")$/;
const STEP_TEST = /^(NOT_)?(SUCCEEDED|FAILED|STOPPED|COMPLETED)$|^ERROR_CODE$/i;

/**
 * Makes an attribute NULL until the step has completed, so that neither `a FAILED` nor `a NOT FAILED` is true before
 * then.
 */
function onceCompleted(attribute: Attribute): Attribute {
  return (run, zone) => (isCompleted(run) ? attribute(run, zone) : null);
}

function timestamp(at: Instant | undefined, zone: string): SqlValue {
  return at === undefined ? null : timestampIn(zone, at);
}

function duration({ startedAt, endedAt }: StepRun): SqlValue {
  if (startedAt === undefined || endedAt === undefined) return null;
  return { kind: "day-interval", amount: endedAt - startedAt };
}

const ATTRIBUTES = new Map<string, Attribute>([
  ["STATE", (run) => run.state],
  ["COMPLETED", isCompleted],
  ["NOT_COMPLETED", (run) => !isCompleted(run)],
  ["START_DATE", (run, zone) => timestamp(run.startedAt, zone)],
  ["END_DATE", onceCompleted((run, zone) => timestamp(run.endedAt, zone))],
  ["ERROR_CODE", onceCompleted((run) => fromJson(run.errorCode))],
  ["DURATION", onceCompleted(duration)],
  ...["SUCCEEDED", "FAILED", "STOPPED"].flatMap((outcome): [string, Attribute][] => [
    [outcome, onceCompleted((run) => run.state === outcome)],
    [`NOT_${outcome}`, onceCompleted((run) => run.state !== outcome)],
  ]),
]);

/**
 * Parses a rule's condition in either of Oracle's two syntaxes. Both go through the SQL parser, so its limits apply. `a
 * NOT FAILED` is first rewritten as the name `a.NOT_FAILED` and padded to the original length, so that the positions in
 * error messages still match the user's text.
 */
export function parseCondition(text: string): Expression {
  const tokens = tokenize(text);
  const testAt = (index: number): { name: string; next: number } | undefined => {
    const next = index + (tokens[index]?.image.toUpperCase() === "NOT" ? 2 : 1);
    const words = tokens.slice(index, next).map(({ image }) => image);
    return STEP_TEST.test(words.join("_")) ? { name: words.join("_"), next } : undefined;
  };
  let sql = text;
  for (let index = 0; index < tokens.length; index++) {
    const [step, test] = [tokens[index], testAt(index + 1)];
    // In "AND failed SUCCEEDED", the step is the one called failed.
    if (!step || !test || !STEP_NAME.test(step.image) || testAt(test.next)) continue;
    const end = tokens[test.next]?.startOffset ?? text.length;
    const name = `${step.image}.${test.name}`.padEnd(end - step.startOffset);
    sql = sql.slice(0, step.startOffset) + name + sql.slice(end);
    index = test.next - 1;
  }
  return parseSql(sql);
}

export function attributeFault([step = "", attribute = "", ...rest]: string[]): string | undefined {
  if (rest.length === 0 && ATTRIBUTES.has(attribute.toUpperCase())) return undefined;
  return (
    `After ${step}, expected [NOT] SUCCEEDED, FAILED, STOPPED or COMPLETED, or ERROR_CODE; ` +
    "or a dot and state, completed, start_date, end_date, error_code or duration."
  );
}

export function conditionHolds(condition: Expression, steps: Steps, at: ConditionClock): boolean {
  return holds(condition, at, ([step = "", attribute = ""]) => {
    const run = steps[step.toUpperCase()];
    return run && ATTRIBUTES.get(attribute.toUpperCase())?.(run, at.zone);
  });
}
