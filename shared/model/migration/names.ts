import { notFound } from "../errors.js";
import { derivedId } from "../ids.js";

/** What a job can be called on the command line. */
export interface NamedAtSource {
  id: string;
  sourceName: string;
  /** Without its schema, or as Belfry calls it. */
  name: string;
}

export const ID_TAG_LENGTH = 6;

export function idTagOf(id: string): string {
  return derivedId(id).slice(-ID_TAG_LENGTH);
}

/** A name as the importer would spell it. */
function plainName(name: string): string {
  return name.toUpperCase().replace(/[^\p{L}\d_$#.]/gu, "_");
}

/** Returns the jobs that the names mean. A name without a schema means the jobs of that name in all schemas. */
export function jobsNamed<Each extends NamedAtSource>(all: Each[], names: string[], where: string): Each[] {
  const chosen = new Set(
    names.flatMap((given) => {
      const exact = all.filter(({ sourceName }) => sourceName === given);
      const wanted = plainName(given);
      const isLike = ({ id, sourceName, name }: Each): boolean =>
        [id, sourceName, name, sourceName.slice(sourceName.indexOf(".") + 1)].some(
          (each) => plainName(each) === wanted,
        );
      const found = exact.length > 0 ? exact : all.filter(isLike);
      if (found.length === 0) throw notFound("unknown-job", `There is no job ${given} ${where}.`);
      return found;
    }),
  );
  return all.filter((job) => chosen.has(job));
}
