import { notificationSchema } from "../../model/definitions/notification.js";
import type { Subject } from "../findings.js";
import type { Procedures } from "./call.js";
import type { Catalog, CatalogItem, Mail } from "./catalog.js";
import { EVENT_BITS } from "./constants.js";

const SEVERAL = new Map([
  ["JOB_ALL_EVENTS", EVENT_BITS],
  ["JOB_RUN_COMPLETED", ["JOB_SUCCEEDED", "JOB_FAILED", "JOB_STOPPED"]],
]);

function listed(text: string | undefined): string[] | undefined {
  return text?.split(/[,;\s]+/).filter(Boolean);
}

function eventsIn(text: string | undefined): string[] | undefined {
  return listed(text?.toUpperCase())?.flatMap((event) => SEVERAL.get(event) ?? event);
}

/** What is left of a notification once these recipients no longer hear of these events. None given means all. */
function without(mail: Mail, recipients: string[] | undefined, events: string[] | undefined): Mail[] {
  const isMeant = (address: string): boolean => recipients?.includes(address.toLowerCase()) ?? true;
  const kept = mail.events.filter((event) => events && !events.includes(event));
  return [
    { ...mail, recipients: mail.recipients.filter((address) => !isMeant(address)) },
    { ...mail, recipients: mail.recipients.filter(isMeant), events: kept },
  ].filter((each) => each.recipients.length > 0 && each.events.length > 0);
}

export function mailProcedures(catalog: Catalog): Procedures {
  return {
    ADD_JOB_EMAIL_NOTIFICATION: (call) => {
      const fields = call.bind("job_name recipients sender subject body events filter_condition");
      catalog.get(fields.need("job_name"), ["job"]).mails.push({
        fields,
        recipients: listed(fields.need("recipients")) ?? [],
        events: eventsIn(fields.text("events")) ?? notificationSchema.shape.events.parse(undefined),
      });
    },
    REMOVE_JOB_EMAIL_NOTIFICATION: (call) => {
      const fields = call.bind("job_name recipients events");
      const job = catalog.get(fields.need("job_name"), ["job"]);
      const [recipients, events] = [listed(fields.text("recipients")?.toLowerCase()), eventsIn(fields.text("events"))];
      job.mails = job.mails.flatMap((mail) => without(mail, recipients, events));
    },
  };
}

/** `about` is the job in Belfry. */
export function convertMails({ imported, sender }: Catalog, job: CatalogItem, about: Subject): void {
  for (const [index, { fields, recipients, events }] of job.mails.entries()) {
    const { place } = fields;
    const add = (): void => {
      const from = fields.text("sender") ?? sender ?? imported.settings.mailFrom;
      const name = imported.claim("notifications", `${about.name}_MAIL_${index + 1}`, place);
      const detail = `${about.name}: Its notification ${name} has no sender, so it is sent from its first recipient. Give --mail-from.`;
      if (!from) imported.warn(place, detail, about);
      const texts = { subject: fields.text("subject"), body: fields.text("body") };
      const email = { to: recipients, from: from ?? recipients[0] };
      const body = {
        task: about.name,
        events: [...new Set(events)],
        filter: fields.text("filter_condition"),
        ...texts,
        email,
      };
      imported.add({ section: "notifications", name, place, body });
    };
    imported.attempt(place, `A notification of ${about.name}`, add, about.name);
  }
}
