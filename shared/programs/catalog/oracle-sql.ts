import type { JobSwitch } from "../../model/migration/catalog.js";
import type { CatalogSession } from "./catalog.js";

const NO_SUCH_VIEW = "ORA-00942";

export function literal(value: string): string {
  return `'${value.replaceAll("'", "''")}'`;
}

/** Seconds since 1970, in SQL. A cast to DATE would round, so the fraction is cut off first. */
export function epochOf(timestamp: string): string {
  const second = `to_date(to_char(sys_extract_utc(${timestamp}), 'YYYYMMDDHH24MISS'), 'YYYYMMDDHH24MISS')`;
  return `round((${second} - date '1970-01-01') * 86400)`;
}

export const NOW = `${epochOf("systimestamp")} + to_number(to_char(systimestamp, 'FF3')) / 1000`;

/** Runs PL/SQL unless the server's clock has passed the end of the window. */
export async function runInWindow(session: CatalogSession, code: string, { notAfter }: JobSwitch): Promise<void> {
  await session.rows(
    `declare now_ number; begin select ${NOW} into now_ from dual; if now_ <= ${notAfter / 1000} then ${code} end if; end;`,
  );
}

/** Oracle gives one error for a view that it lacks, and for one that the user may not read. */
export function ifViewExists<Row>(session: CatalogSession, rows: Promise<Row[]>): Promise<Row[] | undefined> {
  return rows.catch((error: unknown) => {
    if (session.failureOf(error)?.code !== NO_SUCH_VIEW) throw error;
    return undefined;
  });
}

/** A refresh group makes and changes its own job, so that job belongs to the database. */
export function obstaclesIn(body: string): string[] {
  return /\bdbms_refresh\s*\.\s*refresh\b/i.test(body)
    ? ["It refreshes a materialized view, and Oracle manages it."]
    : [];
}
