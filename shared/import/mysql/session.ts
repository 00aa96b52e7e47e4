import { assertZone } from "../../calendar/index.js";
import { isCollation, isSqlMode, modesIn } from "../../model/definitions/mysql-settings.js";
import { type SessionSettings, SYSTEM_ZONE } from "../../model/definitions/session.js";
import { withCause } from "../../time/with-cause.js";
import { type Place, reasonOf, SourceError } from "../findings.js";
import type { ImportSettings } from "../import-result.js";
import { checkDepth } from "../limits.js";
import { is, type SourceToken } from "../sql/scanner.js";
import { splitAt } from "../sql/tokens.js";

/** The value of a setting. Without `text` it is the server's default. */
interface Value {
  text?: string;
  /** The file gives it by an expression that cannot be worked out without the server. */
  isUnknown?: boolean;
}

/** What an event keeps of the session that made it. */
export interface EventSession {
  settings: Pick<SessionSettings, "timeZone" | "sqlMode" | "collation">;
  characterSet: string | undefined;
  /** The settings whose value is not known. */
  unknown: string[];
}

const FOLLOWED = ["TIME_ZONE", "SQL_MODE", "COLLATION_CONNECTION", "CHARACTER_SET_CLIENT"];
const MAX_VALUE_CHARACTERS = 2000;
const UNKNOWN: Value = { isUnknown: true };

/** The default collation of the UTF-8 sets differs between servers, so it is left to the server. */
function defaultCollationOf(characterSet: string): string | undefined {
  if (characterSet.startsWith("utf8")) return undefined;
  const orders = ["swedish", "turkish", "general", "japanese", "chinese", "korean", "thai", "english"];
  const order = characterSet === "latin5" ? orders : orders.filter((each) => each !== "turkish");
  const names = /^(ucs2|utf)/.test(characterSet) ? ["general"] : order;
  return [characterSet, ...names.map((each) => `${characterSet}_${each}_ci`)].find(isCollation);
}

/** The session of the client that a file is given to, as its SET statements leave it. */
export class SourceSession {
  private readonly values = new Map<string, Value>();
  private readonly saved = new Map<string, Value>();

  constructor(private readonly options: Pick<ImportSettings, "zone" | "isZoneSet">) {}

  /** The zone in which times in the file are read. */
  get zone(): string {
    const text = this.values.get("TIME_ZONE")?.text ?? SYSTEM_ZONE;
    return text === SYSTEM_ZONE ? this.options.zone : assertZone(text === "+00:00" ? "UTC" : text);
  }

  get modes(): string[] {
    return modesIn(this.values.get("SQL_MODE")?.text ?? "");
  }

  /** mysqldump and mariadb-dump give each event its own settings, and save the earlier ones under these names. */
  get isPerEvent(): boolean {
    return this.saved.has("SAVED_TIME_ZONE");
  }

  forEvent(): EventSession {
    const [zone, sqlMode, collation, characterSet] = FOLLOWED.map((name) => this.values.get(name)?.text);
    const isOfServer = zone === undefined || zone === SYSTEM_ZONE;
    const given = this.options.zone === "UTC" ? "+00:00" : this.options.zone;
    return {
      settings: { timeZone: isOfServer && this.options.isZoneSet ? given : zone, sqlMode, collation },
      characterSet,
      unknown: FOLLOWED.filter((name) => this.values.get(name)?.isUnknown).map((name) => name.toLowerCase()),
    };
  }

  save(variable: string, source: SourceToken[], place: Place): void {
    this.saved.set(variable, this.valueOf(source, place, 0));
  }

  /** Follows SET NAMES, from the character set on. */
  setNames([characterSet, , collation]: SourceToken[], place: Place): void {
    if (!characterSet) return;
    this.set("CHARACTER_SET_CLIENT", [characterSet], place);
    if (collation && !is(collation, "DEFAULT")) this.set("COLLATION_CONNECTION", [collation], place);
    else this.set("CHARACTER_SET_CONNECTION", [characterSet], place);
  }

  set(name: string, source: SourceToken[], place: Place): void {
    if (!FOLLOWED.includes(name) && name !== "CHARACTER_SET_CONNECTION") return;
    const value = this.valueOf(source, place, 0);
    const text = value.text === undefined ? undefined : checked(name, value.text, place);
    if (name !== "CHARACTER_SET_CONNECTION") this.values.set(name, { ...value, text });
    else this.values.set("COLLATION_CONNECTION", { ...value, text: text && defaultCollationOf(text) });
  }

  private valueOf(tokens: SourceToken[], place: Place, depth: number): Value {
    checkDepth(place.file, place.line, depth);
    const [first, second] = tokens;
    const last = tokens.at(-1);
    if (!first || !last) return UNKNOWN;
    if (tokens.length === 1) return is(first, "DEFAULT") ? {} : { text: first.text };
    if (is(first, "@") && tokens.length === 2) return this.saved.get(last.text.toUpperCase()) ?? UNKNOWN;
    if (is(first, "@") && is(second, "@") && tokens.length <= 5)
      return is(tokens[2], "GLOBAL") ? {} : (this.values.get(last.text) ?? {});
    if (!is(last, ")")) return UNKNOWN;
    if (is(first, "(")) return this.valueOf(tokens.slice(is(second, "SELECT") ? 2 : 1, -1), place, depth + 1);
    if (!is(second, "(") || !is(first, "IFNULL", "COALESCE", "CONCAT", "REPLACE")) return UNKNOWN;
    const values = splitAt(tokens.slice(2, -1), ",").map((each) => this.valueOf(each, place, depth + 1));
    if (is(first, "IFNULL", "COALESCE")) return values.find(({ isUnknown }) => !isUnknown) ?? UNKNOWN;
    const texts = values.flatMap(({ text }) => text ?? []);
    if (texts.length < values.length || texts.join("").length > MAX_VALUE_CHARACTERS) return UNKNOWN;
    const [text = "", from = "", to = ""] = texts;
    return { text: is(first, "CONCAT") ? texts.join("") : from ? text.split(from).join(to) : text };
  }
}

/** A setting's value in its usual spelling. The server would refuse an unknown one, and so does the import. */
function checked(name: string, text: string, place: Place): string {
  const unknown = (what: string, value: string): SourceError =>
    new SourceError(place, `${value.slice(0, 64)} is not a ${what} of MySQL or MariaDB.`);
  if (name === "SQL_MODE") {
    const modes = text === "0" ? [] : modesIn(text);
    const wrong = modes.find((mode) => !isSqlMode(mode));
    if (wrong) throw unknown("sql_mode", wrong);
    return [...new Set(modes)].join(",");
  }
  if (name === "TIME_ZONE") {
    if (text.toUpperCase() === SYSTEM_ZONE) return SYSTEM_ZONE;
    const zone = text.replace(/^([+-])(\d):/, "$10$2:");
    try {
      const known = assertZone(zone);
      return /^[+-]\d\d:\d\d$/.test(zone) ? zone : known;
    } catch (error) {
      throw withCause(new SourceError(place, `SET time_zone: ${reasonOf(error)}`), error);
    }
  }
  const lower = text.toLowerCase();
  if (name === "COLLATION_CONNECTION") {
    if (!isCollation(lower)) throw unknown("collation", lower);
  } else if (lower !== "binary" && !isCollation(`${lower}_bin`)) throw unknown("character set", lower);
  return lower;
}
