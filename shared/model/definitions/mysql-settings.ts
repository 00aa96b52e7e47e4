// The values of sql_mode and the collations that MySQL 5.7 to 9 and MariaDB 10 and 11 have between them.
// They catch a misspelling when a script is saved. A server that lacks one of them says so before any SQL runs.

const words = (text: string): string[] => text.trim().split(/\s+/);

const SQL_MODES = new Set(
  words(`
    ALLOW_INVALID_DATES ANSI ANSI_QUOTES DB2 EMPTY_STRING_IS_NULL ERROR_FOR_DIVISION_BY_ZERO HIGH_NOT_PRECEDENCE
    IGNORE_BAD_TABLE_OPTIONS IGNORE_SPACE MAXDB MSSQL MYSQL323 MYSQL40 NO_AUTO_CREATE_USER NO_AUTO_VALUE_ON_ZERO
    NO_BACKSLASH_ESCAPES NO_DIR_IN_CREATE NO_ENGINE_SUBSTITUTION NO_FIELD_OPTIONS NO_KEY_OPTIONS NO_TABLE_OPTIONS
    NO_UNSIGNED_SUBTRACTION NO_ZERO_DATE NO_ZERO_IN_DATE ONLY_FULL_GROUP_BY ORACLE PAD_CHAR_TO_FULL_LENGTH
    PIPES_AS_CONCAT POSTGRESQL REAL_AS_FLOAT SIMULTANEOUS_ASSIGNMENT STRICT_ALL_TABLES STRICT_TRANS_TABLES
    TIME_ROUND_FRACTIONAL TIME_TRUNCATE_FRACTIONAL TRADITIONAL`),
);

const UNICODE_LANGUAGES = `croatian czech danish esperanto estonian german2 hungarian icelandic latvian lithuanian persian
  polish roman romanian sinhala slovak slovenian spanish spanish2 swedish turkish vietnamese`;
const UNICODE_9_LOCALES =
  "bg bs cs da de_pb eo es es_trad et gl hr hu is ja la lt lv mn_cyrl nb nn pl ro ru sk sl sr_latn sv tr vi zh";
const UNICODE_ORDERS = `general unicode unicode_520 myanmar thai_520 croatian_mysql561 general_mysql500 general1400 ${UNICODE_LANGUAGES}`;

/** For each character set, the middle parts of its collations' names. Every set also has `bin`. */
const ORDERS: Record<string, string> = {
  ...Object.fromEntries(words("ucs2 utf8 utf8mb3 utf8mb4 utf16 utf32").map((set) => [set, UNICODE_ORDERS])),
  ...Object.fromEntries(
    words(
      "armscii8 ascii cp1256 cp850 cp852 cp866 geostd8 greek hebrew keybcs2 koi8r koi8u macce macroman utf16le",
    ).map((set) => [set, "general"]),
  ),
  ...Object.fromEntries(words("big5 gb2312 gbk").map((set) => [set, "chinese"])),
  ...Object.fromEntries(words("cp932 eucjpms sjis ujis").map((set) => [set, "japanese"])),
  cp1250: "general czech croatian polish",
  cp1251: "general bulgarian ukrainian",
  cp1257: "general lithuanian",
  dec8: "swedish",
  euckr: "korean",
  gb18030: "chinese unicode_520",
  hp8: "english",
  latin1: "general german1 german2 spanish swedish danish",
  latin2: "general hungarian croatian czech",
  latin5: "turkish",
  latin7: "general estonian",
  swe7: "swedish",
  tis620: "thai",
};

const oneOf = (text: string): string => `(?:${words(text).join("|")})`;
const VERSIONED = new RegExp(
  `^(?:uca1400(?:_${oneOf(UNICODE_LANGUAGES)})?|(?:${oneOf(UNICODE_9_LOCALES)}_)?0900)(?:_nopad)?_(?:a[is]_c[is](?:_ks)?|bin)$`,
);

/** The modes in a value of `sql_mode`, in upper case. */
export function modesIn(sqlMode: string): string[] {
  return sqlMode
    .split(",")
    .map((mode) => mode.trim().toUpperCase())
    .filter(Boolean);
}

export function isSqlMode(mode: string): boolean {
  return SQL_MODES.has(mode);
}

export function isCollation(name: string): boolean {
  const lower = name.toLowerCase();
  const [, set = "", rest = ""] = /^([a-z\d]+)_(.+)$/.exec(lower) ?? [];
  if (!Object.hasOwn(ORDERS, set)) return lower === "binary";
  if (/^(nopad_)?bin$/.test(rest) || (ORDERS[set] === UNICODE_ORDERS && VERSIONED.test(rest))) return true;
  const order = /^(.+?)(?:_nopad|_as)?_(?:ci|cs|w2)$/.exec(rest)?.[1];
  return order !== undefined && words(ORDERS[set] ?? "").includes(order);
}
