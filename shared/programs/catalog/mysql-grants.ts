import { quoted } from "../sql/mysql/routines.js";
import { type CatalogSession, select, selectOne, text } from "./catalog.js";

const NAME = '(\\*|`(?:[^`]|``)*`|"(?:[^"]|"")*"|[^\\s.]+)';
const GRANT = new RegExp(`^GRANT (.+?) ON (?:(?:PROCEDURE|FUNCTION|PACKAGE(?: BODY)?) )?${NAME}\\.${NAME} TO `, "s");

interface Granted {
  privileges: string[];
  database: RegExp | undefined;
  object: string | undefined;
}

function unquoted(name: string): string {
  const [quote = ""] = /^[`"]/.exec(name) ?? [];
  return quote ? name.slice(1, -1).replaceAll(quote + quote, quote) : name;
}

/** In a grant on a whole database, _ and % are wildcards. */
function patternOf(database: string): RegExp {
  const source = database.replace(/\\(.)|./gs, (piece, escaped: string | undefined) => {
    if (piece === "%" || piece === "_") return piece === "%" ? ".*" : ".";
    return (escaped ?? piece).replace(/[^\p{L}\d_]/gu, "\\$&");
  });
  return new RegExp(`^${source}$`, "s");
}

/** An account such as app@%, as SQL. A role on MariaDB has no host. */
export function accountOf(name: string): string {
  const at = name.lastIndexOf("@");
  const parts = at < 0 ? [name] : [name.slice(0, at), name.slice(at + 1)];
  return parts
    .filter((part, index) => part || index === 0)
    .map(quoted)
    .join("@");
}

/** What the connection's user may do, by itself and through its active roles. */
export class MysqlGrants {
  private constructor(
    readonly user: string,
    private readonly granted: Granted[],
  ) {}

  static async read(session: CatalogSession): Promise<MysqlGrants> {
    const { user } = await selectOne(session, { user: text }, "select current_user()");
    const granted = (await select(session, { line: text }, "show grants")).flatMap(({ line }): Granted[] => {
      const [, list, database = "", object = ""] = GRANT.exec(line) ?? [];
      if (list === undefined) return [];
      // A privilege on some columns counts, because the body's columns are not known.
      const privileges = list.replace(/ ?\([^)]*\)/g, "").split(/, ?/);
      return [
        {
          privileges,
          database: database === "*" ? undefined : patternOf(unquoted(database)),
          object: object === "*" ? undefined : unquoted(object).toLowerCase(),
        },
      ];
    });
    return new MysqlGrants(user, granted);
  }

  /** Without a database, the privilege must be global. */
  has(privilege: string, database?: string, object?: string): boolean {
    return this.holding(privilege).some(
      (each) =>
        (!each.database || (database !== undefined && each.database.test(database))) &&
        (each.object === undefined || each.object === object?.toLowerCase()),
    );
  }

  hasOnAnyDatabase(privilege: string): boolean {
    return this.holding(privilege).some(({ object }) => object === undefined);
  }

  statement(privilege: string, on = "*.*"): string {
    return `GRANT ${privilege} ON ${on} TO ${accountOf(this.user)};`;
  }

  private holding(privilege: string): Granted[] {
    return this.granted.filter(
      ({ privileges }) => privileges.includes(privilege) || privileges.includes("ALL PRIVILEGES"),
    );
  }
}
