import { counted } from "../../time/words.js";
import type { ImportReport } from "./manifests.js";

/** Returns the first line of an import report. */
export function describeSummary({ asTheyWere, needALook, notImported, otherSkipped }: ImportReport["summary"]): string {
  const same = `${counted(asTheyWere, "job")} came in as ${asTheyWere === 1 ? "it was" : "they were"}`;
  const line = `${same}, ${needALook} ${needALook === 1 ? "needs" : "need"} a look, and ${notImported} did not come in.`;
  if (otherSkipped === 0) return line;
  const others = `${counted(otherSkipped, "other statement")} ${otherSkipped === 1 ? "was" : "were"} left out`;
  return `${line} ${others}, which may lose or change more jobs.`;
}
