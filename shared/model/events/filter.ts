import type { Instant } from "../../calendar/index.js";
import { fromJson, parseSql } from "../../sql/index.js";
import type { BusEvent, EventFilter } from "../definitions/event.js";
import { atSqlField, checkCondition, holds } from "./condition.js";
import { isObject, memberOf } from "./path.js";
import { checkPattern, matchesPattern } from "./pattern.js";

type Filter = { [Field in keyof EventFilter]?: EventFilter[Field] | undefined };

const ENVELOPE = ["detail", "detail-type", "source", "id", "time", "resources", "account", "region", "version"];

/** `path` is the path of the object that holds the filter. It is empty if that object is the request itself. */
export function checkFilter({ pattern, condition }: Filter, path: string): void {
  const prefix = path ? `${path}.` : "";
  if (pattern !== undefined) checkPattern(pattern, `${prefix}pattern`);
  if (condition !== undefined) atSqlField(`${prefix}condition`, () => checkCondition(parseSql(condition), nameFault));
}

/** Whether the event passes the filter. The condition reads the current time in UTC. */
export function matchesFilter({ pattern, condition }: Filter, event: BusEvent, now: Instant): boolean {
  if (pattern !== undefined && !matchesPattern(pattern, event)) return false;
  if (condition === undefined) return true;
  return atSqlField("condition", () =>
    holds(parseSql(condition), { now, zone: "UTC" }, (path) => fromJson(inEvent(path).reduce(memberInAnyCase, event))),
  );
}

function inEvent(path: string[]): string[] {
  const [first = "", second] = path.map((name) => name.toLowerCase());
  if (first === "tab" && second === "user_data") return ["detail", ...path.slice(2)];
  const [root = "", ...rest] = first === "event" ? path.slice(1) : path;
  return [root.toLowerCase().replace("_", "-"), ...rest];
}

function nameFault(path: string[]): string | undefined {
  if (ENVELOPE.includes(inEvent(path)[0] ?? "")) return undefined;
  const roots = ENVELOPE.join(", ").replace("-", "_");
  return `An event has no "${path.join(".")}". A name starts with one of ${roots}, as in detail.amount.`;
}

/** Of two names that differ only in case, the one spelt as in the condition wins. */
function memberInAnyCase(value: unknown, name: string): unknown {
  if (!isObject(value) || Object.hasOwn(value, name)) return memberOf(value, name);
  return memberOf(value, Object.keys(value).find((key) => key.toLowerCase() === name.toLowerCase()) ?? name);
}
