import type { Command } from "commander";
import { type ItemOf, listing } from "../../sdk/listing.js";
import { connect } from "../connect.js";
import { type Columns, time } from "../layout.js";
import { addPaging, answerRows } from "../pages.js";
import { answerTest } from "./answer-test.js";
import type { Family } from "./family.js";

const DELIVERY_COLUMNS: Columns<ItemOf<"listDeliveries">> = {
  at: (delivery) => time(delivery.at),
  type: (delivery) => delivery.type,
  task: (delivery) => delivery.taskId,
  status: (delivery) => delivery.status,
  attempts: (delivery) => delivery.attempts,
  "next try": (delivery) => time(delivery.nextTryAt),
  error: (delivery) => delivery.error,
};

export const notifications: Family<"notifications"> = {
  summary: "tell people and programs what jobs and tasks do",
  columns: { task: "task", script: "script", queue: "queue", label: "label", disabled: "disabled", events: "events" },
  alternatives: [["email", "sns", "webhook", "slack", "teams", "pagerDuty"]],

  extend(family) {
    family
      .command("test")
      .description("send a test message")
      .argument("<name>")
      .action(async (name: string, _, command: Command) =>
        answerTest(command, await connect(command).testNotification(name)),
      );
    addPaging(family.command("deliveries"))
      .description("list a notification's messages, newest first")
      .argument("<name>")
      .action(async (name: string, _, command: Command) => {
        const { call } = connect(command);
        await answerRows(
          command,
          (limit) => listing(call, "listDeliveries", { path: { name }, query: { limit } }),
          DELIVERY_COLUMNS,
          "No messages.",
        );
      });
  },
};
