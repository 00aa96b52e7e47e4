import type { Command } from "commander";
import type { Labels } from "../../shared/model/labels.js";
import { assignment, type FieldOption, isBody, type RequestBody } from "./fields.js";
import { collect, list } from "./values.js";

/** An empty value goes to the server as it is, and is refused there. Dropping it would select everything. */
export const LABEL_FILTER: FieldOption = [
  "--label <key=value>",
  "label",
  "with this label; if it is repeated, all must match",
  (text) => text.split(","),
];

export function addLabelFlags(command: Command, canRemove: boolean): Command {
  command.option("--label <key=value>", "a label; it can be repeated", collect);
  return canRemove ? command.option("--remove-label <key>", "remove a label", collect) : command;
}

/** The request with the labels of the command line. A key can hold dots, so it cannot be set by a path. */
export function withLabels(body: RequestBody, command: Command): RequestBody {
  const { label = [], removeLabel = [] } = command.opts<{ label?: string[]; removeLabel?: string[] }>();
  const changes = [
    ...removeLabel.flatMap(list).map((key) => [key, null]),
    ...label.flatMap((text) => text.split(",")).map((text) => assignment(text, "--label")),
  ];
  if (changes.length === 0) return body;
  return { ...body, labels: { ...(isBody(body.labels) ? body.labels : {}), ...Object.fromEntries(changes) } };
}

export function labelList(labels: Labels = {}): string[] {
  return Object.entries(labels)
    .map(([key, value]) => `${key}=${value}`)
    .sort();
}
