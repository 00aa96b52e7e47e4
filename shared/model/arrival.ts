import * as z from "zod";
import { formatInstant } from "../calendar/index.js";
import type { FileReport } from "./api/agent-protocol.js";
import type { BusEvent } from "./definitions/event.js";
import { derivedId } from "./ids.js";

/**
 * A file that has arrived. The event's id is derived from the file's version, so a repeated delivery of the same
 * arrival has the same id.
 */
export interface Arrival {
  /** The bucket or the folder. */
  place: string;
  name: string;
  size: number;
  sequencer?: string;
  event: BusEvent;
}

const objectCreatedSchema = z.object({
  source: z.literal("aws.s3"),
  "detail-type": z.literal("Object Created"),
  detail: z.object({
    bucket: z.object({ name: z.string() }),
    object: z.object({ key: z.string(), size: z.number().default(0), sequencer: z.string().optional() }),
  }),
});

export function s3ArrivalOf(event: BusEvent): Arrival | undefined {
  const detail = objectCreatedSchema.safeParse(event).data?.detail;
  if (!detail) return undefined;
  // The key is not URL-encoded here, as it is in S3's notifications to Lambda, SQS and SNS.
  const { key: name, size, sequencer } = detail.object;
  const place = detail.bucket.name;
  const file = { name, size, path: `s3://${place}/${name}` };
  return {
    place,
    name,
    size,
    sequencer,
    event: { ...event, id: derivedId(place, name, sequencer ?? event.id), detail: { ...event.detail, file } },
  };
}

export function folderArrivalOf(agent: string, folder: string, { name, size, modifiedAt }: FileReport): Arrival {
  const file = {
    name,
    size,
    path: `${folder.replace(/[\\/]$/, "")}/${name}`,
    modifiedAt: formatInstant(Math.round(modifiedAt)),
  };
  const envelope = { source: "belfry.files", "detail-type": "File Arrived", resources: [] };
  return {
    place: folder,
    name,
    size,
    event: { ...envelope, id: derivedId(agent, folder, name, size, modifiedAt), detail: { agent, folder, file } },
  };
}

/**
 * Whether S3 sequencer `a` is later than `b` for the same key. Sequencers are hexadecimal numbers of any length.
 * Returns false if either is missing, because the order is then unknown.
 */
export function isLater(a: string | undefined, b: string | undefined): boolean {
  return (
    a !== undefined &&
    b !== undefined &&
    a.toUpperCase().padStart(b.length, "0") > b.toUpperCase().padStart(a.length, "0")
  );
}
