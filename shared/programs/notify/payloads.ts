import { stripVTControlCharacters } from "node:util";
import { jobNameOf, severityOf } from "../../model/notify/alert.js";
import { type Message, shortened } from "../../model/notify/index.js";

// A message holds users' text: names, errors and output. Each payload puts that only where the service reads no markup.

/** Slack takes 3,000 characters in a text object. Teams takes 28 KB in all, which these stay below in any script. */
const MAX_TEXT_LENGTH = 2900;
const LINK_TEXT = "Open in Belfry";

/** Keeps a word such as `@channel` from being read as a mention, by a zero-width space after its `@`. */
function withoutMentions(text: string): string {
  return text.replace(/@(?=channel|here|everyone)/gi, "@\u200b");
}

/** Takes out terminal colours and other control characters, which JSON would write with six bytes each. */
function printable(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\n\t]/gu, "");
}

/** If the lines are too long together, the last ones are kept. */
function outputOf({ output = [] }: Message, encode: (text: string) => string): string {
  const lines = output.map((line) => encode(printable(line)));
  while (lines.join("\n").length > MAX_TEXT_LENGTH) lines.shift();
  return lines.join("\n").trimEnd();
}

function bodyOf({ body }: Message, encode: (text: string) => string): string {
  return shortened(encode(printable(body)).trim(), MAX_TEXT_LENGTH);
}

/** Slack reads `<!channel>` and `<@USER>` as mentions, and asks for exactly these three characters to be escaped. */
function forSlack(text: string): string {
  return withoutMentions(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** For an incoming webhook. The top-level `text` is what a notification on a phone shows. */
export function slackPayload(message: Message): object {
  const { subject, link } = message;
  const plain = (text: string): object => ({ type: "plain_text", text, emoji: false });
  const section = (text: string): object[] => (text ? [{ type: "section", text: plain(text) }] : []);
  return {
    text: forSlack(subject),
    mrkdwn: false,
    unfurl_links: false,
    blocks: [
      { type: "header", text: plain(shortened(forSlack(subject), 150)) },
      ...section(bodyOf(message, forSlack)),
      ...section(outputOf(message, forSlack)),
      ...(link ? [{ type: "section", text: { type: "mrkdwn", text: `<${link}|${LINK_TEXT}>`, verbatim: true } }] : []),
    ],
  };
}

/** Teams mentions someone only if the card lists that person, which none does. Tags are broken up all the same. */
function forTeams(text: string): string {
  return withoutMentions(text).replace(/<(?=\/?at\b|[!@#])/gi, "<\u200b");
}

/** An Adaptive Card for a Workflows webhook. A `TextRun`, unlike a `TextBlock`, reads no Markdown. */
export function teamsPayload(message: Message): object {
  const { subject, link } = message;
  const block = (text: string, style: object = {}): object[] =>
    text ? [{ type: "RichTextBlock", inlines: [{ type: "TextRun", text, ...style }] }] : [];
  const content = {
    $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
    type: "AdaptiveCard",
    version: "1.2",
    body: [
      ...block(forTeams(subject), { weight: "Bolder", size: "Medium" }),
      ...block(bodyOf(message, forTeams)),
      ...block(outputOf(message, forTeams), { fontType: "Monospace", size: "Small" }),
    ],
    actions: link ? [{ type: "Action.OpenUrl", title: LINK_TEXT, url: link }] : [],
  };
  return {
    type: "message",
    attachments: [{ contentType: "application/vnd.microsoft.card.adaptive", contentUrl: null, content }],
  };
}

/** An event for the Events API v2. PagerDuty often passes it on to Slack, so mentions are broken up here too. */
export function pagerDutyPayload(message: Message, routingKey: string): object {
  const { subject, link, change, incident = { key: message.id, action: "trigger" } } = message;
  const event = { routing_key: routingKey, event_action: incident.action, dedup_key: incident.key };
  if (incident.action === "resolve") return event;
  const inert = (text: string): string => withoutMentions(text).replace(/<(?=[!@#])/g, "<\u200b");
  const cause = bodyOf(message, inert);
  return {
    ...event,
    payload: {
      summary: shortened([inert(subject), cause.split("\n")[0]].filter(Boolean).join(": "), 1024),
      source: jobNameOf(change),
      severity: severityOf(change.type),
      timestamp: change.at,
      group: (change.task ?? change.job)?.queue,
      class: change.type,
      custom_details: { cause, output: outputOf(message, inert) || undefined },
    },
    client: "Belfry",
    client_url: link,
    links: link ? [{ href: link, text: LINK_TEXT }] : [],
  };
}
