import { describe, expect, it } from "vitest";
import {
  asText,
  evaluateSql,
  fromJson,
  instantOf,
  isSqlDate,
  parseSql,
  referencesOf,
  testSql,
} from "../../shared/sql/index.js";

// A Wednesday. The expected values are model-labelled, from Oracle's documented rules.
const now = Date.UTC(2027, 2, 10, 14, 20, 30, 250);
const zone = "Europe/Amsterdam";

const evaluate = (text) => evaluateSql(parseSql(text), { now, zone });

function shown(text) {
  const value = evaluate(text);
  if (isSqlDate(value)) return new Date(value.wall).toISOString().replace(/(T00:00:00)?\.000Z|Z/, "");
  return value === null || typeof value === "boolean" ? value : asText(value);
}

function table(name, rows) {
  describe(name, () => {
    it.each(rows)("%s is %s", (text, expected) => expect(shown(text)).toBe(expected));
  });
}

table("numbers", [
  ["1 + 2 * 3 - -4", "11"],
  ["0.1 + 0.2 = 0.3", true],
  ["1/3*3", "1"],
  ["99999999999999999999999999999999999998 + 1", "99999999999999999999999999999999999999"],
  ["'2' * 1.5e1", "30"],
  ["ROUND(-2.5) || ROUND(15.193, 1) || TRUNC(15.79, -1)", "-315.210"],
  ["MOD(-11, 4) || MOD(11, 0)", "-311"],
  ["FLOOR(-1.5) || CEIL(-1.5) || ABS(-2) || SIGN(-9)", "-2-12-1"],
  ["POWER(2, -2)", ".25"],
  ["CAST('2.567' AS NUMBER(5,2))", "2.57"],
  ["TO_CHAR(7, '00')", " 07"],
  ["TO_CHAR(-1234.5, 'FM999,990.00')", "-1,234.50"],
  ["TO_CHAR(123, '99')", "###"],
  ["1 + NULL", null],
]);

table("text", [
  ["'it''s' || NULL || q'[ a 'b']' || q'!c!' || CHR(33)", "it's a 'b'c!"],
  ["'' IS NULL", true],
  ["UPPER('a') || LOWER('B') || LENGTH('a😀')", "Ab2"],
  ["SUBSTR('ABCDEFG', -5, 4) || SUBSTR('ABC', 0, 1)", "CDEFA"],
  ["TRIM('  a ') || TRIM(LEADING '0' FROM '0120') || RTRIM('bxy', 'yx')", "a120b"],
  ["LPAD(7, 3, '0') || RPAD('abc', 2) || REPLACE('a-b', '-', '$&') || INSTR('abc', 'c')", "007aba$&b3"],
  ["1 /* one */ + 1 -- two", "2"],
]);

table("choices", [
  ["DECODE(NULL, 1, 'a', NULL, 'b', 'c')", "b"],
  ["DECODE(3, 1, 'a')", null],
  ["CASE NULL WHEN NULL THEN 1 ELSE 2 END", "2"],
  ["CASE WHEN 1 = 1 THEN 1 ELSE 1/0 END + COALESCE(NULL, 2, 1/0)", "3"],
  ["NVL('', 'x') || NVL2(1, 'y', 'z') || NULLIF(1, 1)", "xy"],
  ["LEAST(10, '9') || GREATEST('10', 9)", "99"],
  ["LEAST(1, NULL)", null],
]);

table("three-valued logic", [
  ["NULL = NULL", null],
  ["NOT 1 = NULL", null],
  ["1 = NULL OR TRUE", true],
  ["1 = NULL AND FALSE", false],
  ["TRUE OR TRUE AND FALSE", true],
  ["1 IN (2, NULL, 1)", true],
  ["1 NOT IN (2, NULL)", null],
  ["5 NOT BETWEEN 1 AND 4 AND 1 != 2 AND 1 IS NOT NULL", true],
  ["'report.csv' LIKE 'r_p%.csv'", true],
  ["'reportXcsv' LIKE '%.csv'", false],
  ["'5%' LIKE '_!%' ESCAPE '!' AND '55' NOT LIKE '_!%' ESCAPE '!'", true],
]);

table("dates", [
  ["SYSDATE", "2027-03-10T14:20:30"],
  ["SYSTIMESTAMP - INTERVAL '0.5' SECOND", "2027-03-10T14:20:29.750"],
  ["TRUNC(SYSDATE) + .4583", "2027-03-10T10:59:57"],
  ["TRUNC(SYSDATE) + .041666", "2027-03-10T01:00:00"],
  ["DATE '2027-03-01' - DATE '2027-02-01'", "28"],
  ["ADD_MONTHS(DATE '2027-01-30', 1)", "2027-02-28"],
  ["ADD_MONTHS(DATE '2027-02-28', 1)", "2027-03-31"],
  ["ADD_MONTHS(DATE '2028-02-28', -3)", "2027-11-28"],
  ["ROUND(MONTHS_BETWEEN(DATE '1995-02-02', DATE '1995-01-01'), 8)", "1.03225806"],
  ["NEXT_DAY(DATE '2027-03-10', 'wed')", "2027-03-17"],
  ["NEXT_DAY(DATE '2027-03-10', 'Donnerstag')", "2027-03-11"],
  ["TRUNC(SYSDATE, 'IW')", "2027-03-08"],
  ["TRUNC(SYSDATE, 'DAY')", "2027-03-07"],
  ["TRUNC(SYSDATE, 'WW')", "2027-03-05"],
  ["TRUNC(SYSDATE, 'W')", "2027-03-08"],
  ["TRUNC(SYSDATE, 'IYYY')", "2027-01-04"],
  ["TRUNC(SYSDATE, 'CC')", "2001-01-01"],
  ["ROUND(SYSDATE)", "2027-03-11"],
  ["ROUND(SYSDATE, 'MI')", "2027-03-10T14:21:00"],
  ["ROUND(DATE '2027-02-15', 'MM')", "2027-02-01"],
  ["ROUND(DATE '2027-02-16', 'Q')", "2027-04-01"],
  ["ROUND(DATE '2027-07-01', 'YEAR')", "2028-01-01"],
  ["CAST(SYSTIMESTAMP AS DATE)", "2027-03-10T14:20:30"],
  ["EXTRACT(SECOND FROM SYSTIMESTAMP) + EXTRACT(MONTH FROM SYSDATE)", "33.25"],
]);

table("intervals", [
  ["DATE '2027-01-01' + INTERVAL '1 02:30' DAY(3) TO MINUTE", "2027-01-02T02:30:00"],
  ["DATE '2027-01-01' + INTERVAL '-1-2' YEAR TO MONTH", "2025-11-01"],
  ["DATE '2027-01-01' + 2 * NUMTODSINTERVAL(1.5, 'hour') + NUMTOYMINTERVAL(1, 'MONTH')", "2027-02-01T03:00:00"],
  ["NOW() + INTERVAL 1 DAY", "2027-03-11T14:20:30"],
  ["TO_DSINTERVAL('+000 05:00:00') = TO_DSINTERVAL('PT300M')", true],
  ["EXTRACT(HOUR FROM TIMESTAMP '2027-01-02 05:00:00' - DATE '2027-01-01')", "5"],
]);

table("masks", [
  ["TO_CHAR(SYSDATE, 'Dy DY dy D DDD IW Q J')", "Wed WED wed 4 069 10 1 2461475"],
  ["TO_CHAR(SYSDATE, 'Month\"!\" fmMonth MM, HH:fmMI am')", "March    ! March 3, 2:20 pm"],
  ["TO_CHAR(SYSTIMESTAMP, 'YYYYMMDDHH24MISS.FF3 TZH:TZM')", "20270310142030.250 +01:00"],
  ["TO_CHAR(SYSDATE)", "10-MAR-27"],
  ["TO_DATE('17.05.2024 06:00:00', 'dd/mm/yyyy hh24:mi:ss')", "2024-05-17T06:00:00"],
  ["TO_DATE('4000-01-01:00:00:00', 'YYYY-MM-DD:HH24:MI:SS')", "4000-01-01"],
  ["TO_DATE('2027-1-5', 'YYYY-MM-DD HH24:MI')", "2027-01-05"],
  ["TO_DATE('270105', 'YYMMDD')", "2027-01-05"],
  ["TO_DATE('29-DEC-98', 'DD-MON-RR')", "1998-12-29"],
  ["TO_DATE('29-DEC-98', 'DD-MON-YY')", "2098-12-29"],
  ["TO_DATE('06:30', 'HH24:MI')", "2027-03-01T06:30:00"],
  ["TO_DATE(NULL)", null],
]);

describe("zones", () => {
  const exported = (text) => `TO_TIMESTAMP_TZ('${text}','DD-MON-RRRR HH.MI.SSXFF AM TZR','NLS_DATE_LANGUAGE=english')`;
  it.each([
    [exported("03-NOV-2021 12.05.44.120000000 AM ASIA/TOKYO"), "2021-11-02T15:05:44.120Z", "Asia/Tokyo"],
    [exported("09-FEB-2024 07.12.51,000000000 PM EUROPE/OSLO"), "2024-02-09T18:12:51Z", "Europe/Oslo"],
    [exported("09-FEB-2024 12.00.00.000000000 PM -05:00"), "2024-02-09T17:00:00Z", "-05:00"],
    [
      "TO_TIMESTAMP_TZ('2024/02/09 01:00:00.000000 -03:30','yyyy/mm/dd hh24:mi:ss.ff tzh:tzm')",
      "2024-02-09T04:30Z",
      "-03:30",
    ],
    [
      "TO_TIMESTAMP_TZ(to_char(SYSDATE+1,'DD/MM/RRRR')||' 07:00 Europe/Lisbon','DD/MM/RRRR HH24:MI TZR')",
      "2027-03-11T07:00Z",
      "Europe/Lisbon",
    ],
    ["to_timestamp_tz('01-JAN-2025 08:00:00','DD-MON-YYYY HH24:MI:SS')", "2025-01-01T07:00Z", zone],
    ["TO_TIMESTAMP_TZ('15-JUL-04 1.00.00AM US/Pacific')", "2004-07-15T08:00Z", "US/Pacific"],
    ["SYSTIMESTAMP AT TIME ZONE 'America/Chicago'", "2027-03-10T13:20:30.250Z", "America/Chicago"],
    [exported("09-JUL-2024 09.00.00.000000000 AM PST"), "2024-07-09T16:00Z", "America/Los_Angeles"],
    [exported("09-JUL-2024 09.00.00.000000000 AM EST5EDT"), "2024-07-09T13:00Z", "EST5EDT"],
    [exported("09-JUL-2024 09.00.00.000000000 AM EST"), "2024-07-09T14:00Z", "EST"],
    ["SYSTIMESTAMP AT TIME ZONE 'cst'", "2027-03-10T13:20:30.250Z", "America/Chicago"],
    ["TIMESTAMP '2027-11-07 01:30:00 US/Pacific PDT'", "2027-11-07T08:30Z", "US/Pacific"],
    ["TIMESTAMP '2027-11-07 01:30:00 US/Pacific PST'", "2027-11-07T09:30Z", "US/Pacific"],
    [
      "TO_TIMESTAMP_TZ('2027-06-01 9 Asia/Shanghai CST', 'YYYY-MM-DD HH24 TZR TZD')",
      "2027-06-01T01:00Z",
      "Asia/Shanghai",
    ],
    ["TO_TIMESTAMP_TZ('2027-06-01 9 Asia/Dubai +04', 'YYYY-MM-DD HH24 TZR TZD')", "2027-06-01T05:00Z", "Asia/Dubai"],
    ["TO_TIMESTAMP_TZ('2027-06-01 9 EDT', 'YYYY-MM-DD HH24 TZD')", "2027-06-01T13:00Z", "America/New_York"],
    ["TIMESTAMP '2027-01-04 09:00 -02:00'", "2027-01-04T11:00Z", "-02:00"],
    ["TIMESTAMP '2027-03-27 12:00:00 Europe/Oslo' + INTERVAL '1' DAY", "2027-03-28T11:00Z", "Europe/Oslo"],
  ])("%s", (text, instant, name) => {
    const value = evaluate(text);
    expect([instantOf(value, zone), value.zoned.zone]).toEqual([Date.parse(instant), name]);
  });
});

describe("conditions on outside values", () => {
  const data = {
    "end.state": "SUCCEEDED",
    "event.error_code": 600,
    "tab.user_data.x": "10",
    "tab.user_data.at": "2027-03-10T08:59:00Z",
    "tab.user_data.none": undefined,
    "detail.order-id.0": true,
  };
  const resolve = (path) => (path.join(".") in data ? fromJson(data[path.join(".")]) : undefined);

  it.each([
    [":end.state='SUCCEEDED'", true],
    [":event.error_code=600", true],
    ["tab.user_data.x > 9", true],
    ["extract hour from tab.user_data.at < 9", true],
    ["tab.user_data.at < SYSDATE - 5/24", false],
    ["tab.user_data.none <> 1", false],
    ['detail."order-id"[0]', true],
  ])("%s is %s", (text, expected) => {
    expect(testSql(parseSql(text), { now, zone, resolve })).toBe(expected);
  });

  it("refuses a name that is not resolved, and a result that is no condition", () => {
    expect(() => testSql(parseSql("1 = a.b"), { now, resolve })).toThrow(/position 5: The name "a.b"/);
    expect(() => testSql(parseSql("1 + 1"), { now })).toThrow(/Expected a condition/);
  });

  it("lists each name once, and no function", () => {
    expect(referencesOf(parseSql(":a.state = NVL(B.x, :a.state) AND SYSDATE > c"))).toEqual([
      ["a", "state"],
      ["B", "x"],
      ["c"],
    ]);
  });
});
