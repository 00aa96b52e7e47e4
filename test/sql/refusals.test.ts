import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { evaluateSql, parseSql, SqlError } from "../../shared/sql/index.js";

const run = (text) => evaluateSql(parseSql(text), { now: Date.UTC(2027, 0, 31) });

describe("a syntax error gives its position and what is allowed", () => {
  it.each([
    ["", 1, /Expected a value/],
    ["1 + * 2", 5, /Expected a value .* but found "\*"/],
    ["1 2", 3, /an operator or the end/],
    ["(1", 3, /an operator or "\)", but found the end/],
    ["1 NOT 2", 7, /BETWEEN, LIKE or IN/],
    ["CASE WHEN TRUE THEN 1", 22, /WHEN, ELSE or END/],
    ["1 || 'a", 6, /never closed/],
    ["1 /* a", 3, /never closed/],
    ["q'[a'", 1, /never closed/],
    ["‘a’", 1, /straight single quotes/],
    ["1 + pkg.fn(2)", 5, /"PKG.FN" is not a known function.*ADD_MONTHS/],
    ["constructor(1)", 1, /not a known function/],
    ["LAST_DAY(1, 2)", 1, /takes 1 argument, not 2/],
    ["INTERVAL '1' FORTNIGHT", 10, /YEAR, MONTH, DAY/],
    ["INTERVAL '1 24' DAY TO HOUR", 10, /HOUR .* too large/],
    ["DATE '2027-02-29'", 6, /does not exist/],
    ["CAST(1 AS BLOB)", 11, /Use DATE/],
  ])("%j", (text, position, message) => {
    expect(() => parseSql(text)).toThrow(
      expect.objectContaining({ position, message: expect.stringMatching(message) }),
    );
  });
});

describe("a value that does not fit is refused", () => {
  it.each([
    ["SYSDATE + SYSDATE", /a date \+ a date/],
    ["SYSDATE * 2", /a date \* a number/],
    ["'x' + 1", /"x" is not a number/],
    ["TRUNC(SYSDATE, 'SS')", /not a unit/],
    ["SYSDATE + INTERVAL '1' MONTH", /no day 31/],
    ["TO_DATE('01/02/2027')", /Use TO_DATE with a mask/],
    ["TO_DATE('2027-01-01 x', 'YYYY-MM-DD')", /left over/],
    ["TO_DATE('2027-01', 'YYYY-MM-DD')", /expected DD/],
    ["TO_DATE('10:05', 'MM:MM')", /twice/],
    ["TO_DATE('13:00 PM', 'HH:MI AM')", /does not exist/],
    ["TO_DATE('MON 2027-01-01', 'DY YYYY-MM-DD')", /weekday/],
    ["TO_CHAR(SYSDATE, 'DAY', 'NLS_DATE_LANGUAGE=german')", /English/],
    ["SYSTIMESTAMP AT TIME ZONE 'Mars/Olympus'", /not a time zone/],
    ["TO_TIMESTAMP_TZ('2027-06-01 IST', 'YYYY-MM-DD TZD')", /does not tell the zone/],
    ["TIMESTAMP '2027-11-07 01:30:00 US/Pacific CET'", /comes twice/],
    ["ADD_MONTHS(SYSDATE, -24000)", /before the year 100/],
  ])("%s", (text, message) => expect(() => run(text)).toThrow(message));
});

describe("limits", () => {
  it.each([
    ["length", `'${"x".repeat(40_000)}'`, /the most is 32767/],
    ["words", `1 IN (${"1,".repeat(1000)}1)`, /more than 2000/],
    ["depth", `${"(".repeat(51)}1${")".repeat(51)}`, /nested more than 50/],
    ["depth without brackets", `${"EXTRACT DAY FROM ".repeat(600)}SYSDATE`, /nested more than 50/],
    ["chain", `${"- ".repeat(1990)}1`, /more than 300/],
    ["a literal", "1e999999999", /126 digits/],
    ["a product", "1e100 * 1e100", /126 digits/],
    ["a power", "POWER(9, 1e30)", /126 digits/],
    ["padding", "LPAD('x', 1e12)", /the most is 32767/],
    ["replacing", "REPLACE(LPAD('x', 30000, 'x'), 'x', LPAD('y', 30000))", /the most is 32767/],
    ["matching", "LPAD('a', 30000, 'a') LIKE '%' || LPAD('b', 15000, 'a')", /steps/],
  ])("refuses excess in %s", (_, text, message) => expect(() => run(text)).toThrow(message));

  it("matches a pattern that would make a regular expression backtrack", () => {
    expect(run(`'${"a".repeat(500)}' LIKE '${"%a".repeat(40)}b'`)).toBe(false);
  });

  it("reads the next expression after a refusal", () => {
    expect(() => run("(".repeat(60))).toThrow(SqlError);
    expect(run(`${"(".repeat(50)}TRUE${")".repeat(50)}`)).toBe(true);
  });
});

describe("any input gives a value or an SqlError with a position", () => {
  const atoms =
    `0 -1 .5 7 1e20 -1e125 NULL TRUE SYSDATE SYSTIMESTAMP 'x' 'MON' 'CC' 'IYYY' 'DAY' 'J' '990' 'UTC' '9999999'
    DATE'0100-01-01' TIMESTAMP'9999-12-31T23:59:59-12:00' INTERVAL'99999999'DAY INTERVAL'-999999999'YEAR`.split(/\s+/);
  const names =
    `TRUNC ROUND ADD_MONTHS NEXT_DAY LAST_DAY MONTHS_BETWEEN TO_CHAR TO_DATE TO_TIMESTAMP_TZ FROM_TZ POWER MOD
    SYS_EXTRACT_UTC NUMTODSINTERVAL SUBSTR LPAD CHR LEAST DECODE REPLACE TRIM`.split(/\s+/);
  const operators = ["+", "-", "*", "/", "||", "<", "AND", "LIKE", "AT TIME ZONE"];
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(...atoms),
      fc
        .tuple(tie("expression"), fc.constantFrom(...operators), tie("expression"))
        .map((parts) => `(${parts.join(" ")})`),
      fc
        .tuple(fc.constantFrom(...names), fc.array(tie("expression"), { minLength: 1, maxLength: 2 }))
        .map(([name, args]) => `${name}(${args})`),
    ),
  }));
  const words = [
    ...atoms,
    ...names,
    ...operators,
    ..."( ) , ' CASE WHEN THEN END CAST AS EXTRACT FROM NOT IN IS".split(" "),
  ];
  const soup = fc.array(fc.constantFrom(...words), { maxLength: 8 }).map((parts) => parts.join(" "));

  it.each([
    ["well-formed", expression],
    ["jumbled", soup],
  ])("%s", (_, texts) => {
    const property = fc.property(texts, (text) => {
      try {
        run(text);
        return true;
      } catch (error) {
        return error instanceof SqlError && error.position >= 1;
      }
    });
    fc.assert(property, { seed: 3, numRuns: 1000 });
  });
});
