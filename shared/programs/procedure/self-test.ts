import type { Procedure } from "./run.js";

/** The name of the one procedure that exists whatever the procedures module exports. `belfry doctor` runs it. */
export const SELF_TEST = "belfry.selfTest";

export const selfTest: Procedure = (_, run) => run.output(`Node ${process.version} on ${process.arch}`);
