import { describe, expect, it } from "vitest";
import { compileIntervalExpression } from "../../shared/calendar/dialects/expression.js";
import { ScheduleError } from "../../shared/time/schedule-error.js";

// A Wednesday. The expected dates are model-labelled, from a calendar and Oracle's documented rules.
const START = "2027-03-10 10:20:30";

const wallOf = (text) => Date.parse(`${text.replace(" ", "T")}Z`);

function runs(text, start = START, zone = undefined) {
  const { next } = compileIntervalExpression(text, zone);
  const first = next(wallOf(start));
  return [first, first && next(first)].map(
    (wall) => wall && new Date(wall).toISOString().slice(0, 19).replace("T", " "),
  );
}

/** Fills in the year 2027 and the zeros that a row leaves out. */
function full(text) {
  const dated = text[2] === "-" ? `2027-${text}` : text;
  return dated + "0000-00-00 00:00:00".slice(dated.length);
}

const MON_WED_FRI = "LEAST(NEXT_DAY(SYSDATE,'MONDAY'), NEXT_DAY(SYSDATE,'WEDNESDAY'), NEXT_DAY(SYSDATE,'FRIDAY'))";
const WEEKEND_SKIP = "decode(to_char(sysdate+1,'Dy'),'SAT',sysdate+3,'SUN',sysdate+2,sysdate+1)";
const BY_WEEKDAY = `case when to_number(to_char(sysdate,'D')) between 1 and 5 then TRUNC(SYSDATE+1) + 16 /24
  when to_number(to_char(sysdate,'D')) between 6 and 7 then TRUNC(SYSDATE+1) + 8 /24 end`;

describe("intervals that people write", () => {
  it.each([
    ["sysdate + 7", "03-17 10:20:30", "03-24 10:20:30"],
    ["next_day(sysdate,'TUESDAY')", "03-16 10:20:30", "03-23 10:20:30"],
    ["SYSDATE + 1/48", "03-10 10:50:30", "03-10 11:20:30"],
    ["NEXT_DAY(TRUNC(SYSDATE), 'MONDAY') + 15/24", "03-15 15:00", "03-22 15:00"],
    ["NEXT_DAY(ADD_MONTHS(TRUNC(SYSDATE, 'Q'), 3), 'THURSDAY')", "04-08", "07-08"],
    ["SYSDATE + 30/86400", "03-10 10:21", "03-10 10:21:30"],
    ["TRUNC(SYSDATE + 1) + 20/24", "03-11 20:00", "03-12 20:00"],
    ["TRUNC(LAST_DAY(SYSDATE) + 1)", "04-01", "05-01"],
    [`TRUNC(${MON_WED_FRI}) + 21/24`, "03-12 21:00", "03-15 21:00"],
    ["SYSDATE + 10/(60*24)", "03-10 10:30:30", "03-10 10:40:30"],
    ["TRUNC(SYSDATE + 1) + (8*60+30)/(24*60)", "03-11 08:30", "03-12 08:30"],
    ["TRUNC(LAST_DAY(ADD_MONTHS(SYSDATE,1))) + 23/24", "04-30 23:00", "05-31 23:00"],
    ["TRUNC (LAST_DAY (SYSDATE)) + 23 / 24", "03-31 23:00", "03-31 23:00"],
    ["TRUNC(LAST_DAY(TO_DATE(EXTRACT(YEAR FROM SYSDATE)||'12'||'01','YYYY-MM-DD'))+1)", "2028-01-01", "2029-01-01"],
    ["TRUNC(ADD_MONTHS(SYSDATE + 2/24, 3 ), 'Q' ) -1/24", "03-31 23:00", "06-30 23:00"],
    [
      "TRUNC(LEAST(NEXT_DAY(SYSDATE,'SATURDAY'), NEXT_DAY(SYSDATE,'SUNDAY'))) + (6*60+10)/(24*60)",
      "03-13 06:10",
      "03-14 06:10",
    ],
    ["trunc(sysdate,'mi')+1/(24*60)", "03-10 10:21", "03-10 10:22"],
    ["trunc(next_day(sysdate,2))+(2/24)", "03-15 02:00", "03-22 02:00"],
    ["trunc(last_day(sysdate))+1+(2/24)", "04-01 02:00", "05-01 02:00"],
    ["trunc(add_months(sysdate,3),'Q')+(2/24)", "04-01 02:00", "07-01 02:00"],
    ["add_months(trunc(sysdate,'yyyy'),6)+(2/24)", "07-01 02:00", "07-01 02:00"],
    ["add_months(trunc(sysdate,'yyyy'),12)+(2/24)", "2028-01-01 02:00", "2029-01-01 02:00"],
    ["TRUNC(next_day(sysdate,'星期一'))+2/24", "03-15 02:00", "03-22 02:00"],
    ["sysdate+2/24*60", "03-15 10:20:30", "03-20 10:20:30"],
    ["sysdate+30/24*60*60", "2039-07-05 10:20:30", "2051-10-30 10:20:30"],
    ["TRUNC(next_day(sysdate,1))+2/24", "03-14 02:00", "03-21 02:00"],
    ["TRUNC(SYSDATE+1/24,'HH')", "03-10 11:00", "03-10 12:00"],
    ["TRUNC(SYSDATE+12/24,'HH')", "03-10 22:00", "03-11 10:00"],
    ["TRUNC(sysdate+10/1440,'MI')", "03-10 10:30", "03-10 10:40"],
    [WEEKEND_SKIP, "03-11 10:20:30", "03-12 10:20:30"],
    [BY_WEEKDAY, "03-11 16:00", "03-12 16:00"],
    ["TRUNC(SYSDATE+1)+79/1440", "03-11 01:19", "03-12 01:19"],
    ["TRUNC(SYSDATE+1)+0.32/24", "03-11 00:19:12", "03-12 00:19:12"],
    [" NEXT_DAY(TRUNC(SYSDATE) + 5.32/24, 'MONDAY')", "03-15 05:19:12", "03-22 05:19:12"],
    ["SYSDATE+2/1440 ", "03-10 10:22:30", "03-10 10:24:30"],
    ["TRUNC(SYSDATE)+12/24", "03-10 12:00", "03-10 12:00"],
    ["SYSDATE + interval '1' minute", "03-10 10:21:30", "03-10 10:22:30"],
    ["sysdate + interval '1' year", "2028-03-10 10:20:30", "2029-03-10 10:20:30"],
    ["Trunc(SYSDATE, 'HH24' ) + (1 /1440 * 240)", "03-10 14:00", "03-10 18:00"],
    ["SYSDATE + 1/(24*12)", "03-10 10:25:30", "03-10 10:30:30"],
    ["sysdate+1/24/60", "03-10 10:21:30", "03-10 10:22:30"],
    ["trunc(sysdate)+1/24+1", "03-11 01:00", "03-12 01:00"],
    ["SYSTIMESTAMP + interval '2' hour", "03-10 12:20:30", "03-10 14:20:30"],
    ["systimestamp", "03-10 10:20:30", "03-10 10:20:30"],
    ["sysdate + 1/1440", "03-10 10:21:30", "03-10 10:22:30"],
    ["trunc (sysdate) + 1 + 1/(24)", "03-11 01:00", "03-12 01:00"],
    ["trunc (next_day (sysdate, 'monday')) + 1/24", "03-15 01:00", "03-22 01:00"],
    ["trunc (last_day (sysdate)) + 1 + 1/24", "04-01 01:00", "05-01 01:00"],
    ["trunc (add_months (sysdate, 3), 'q') + 1/24", "04-01 01:00", "07-01 01:00"],
    ["add_months (trunc (sysdate, 'yyyy'), 6) + 1/24", "07-01 01:00", "07-01 01:00"],
    ["add_months (trunc (sysdate, 'yyyy'), 12) + 1/24", "2028-01-01 01:00", "2029-01-01 01:00"],
    ["Trunc(sysdate,'hh') + (60+15)/(24*60)", "03-10 11:15", "03-10 12:15"],
  ])("%s", (text, first, second) => {
    expect(runs(text)).toEqual([full(first), full(second)]);
  });

  it("does not skip the weekend when 'Dy' is compared with upper case, and does with 'DY'", () => {
    expect(runs(WEEKEND_SKIP, "2027-03-12 09:00:00")[0]).toBe("2027-03-13 09:00:00");
    expect(runs(WEEKEND_SKIP.replace("Dy", "DY"), "2027-03-12 09:00:00")[0]).toBe("2027-03-15 09:00:00");
  });

  it("counts Friday as day 6", () => {
    expect(runs(BY_WEEKDAY, "2027-03-12 16:00:00")).toEqual(["2027-03-13 08:00:00", "2027-03-14 08:00:00"]);
  });

  it("has no more runs after NULL, or past the year 9999", () => {
    expect(runs("null")).toEqual([null, null]);
    expect(runs("SYSDATE+1", "9999-12-30 12:00:00")).toEqual(["9999-12-31 12:00:00", null]);
  });

  it("gives a date of another zone in the schedule's own", () => {
    const text = "FROM_TZ(TRUNC(SYSDATE)+1+9/24, 'America/New_York')";
    expect(runs(text, START, "Europe/Amsterdam")[0]).toBe("2027-03-11 15:00:00");
  });
});

describe("refusals", () => {
  it.each([
    ["WEEKLY(.4583,'SATURDAY')", 1, /"WEEKLY" is not a known function/],
    ["trunc (next_day (sysdate, 'monday') + 1/24", 43, /Expected an operator, "," or "\)"/],
    ["NEXT_DAY(SYSDATE, MONDAY)", 19, /"MONDAY" means nothing here/],
    ['NEXT_DAY(SYSDATE, "MONDAY")', 19, /single quotes/],
    ["NEXT_DAY(SYSDATE, ''MONDAY'')", 21, /but found "MONDAY"/],
    ["NEXT_DAY(SYSDATE, 'SOMEDAY')", 1, /not a weekday/],
    ["1/24", 1, /Expected a date, but this is a number/],
    ["SYSDATE+1/0", 10, /Division by zero/],
    ["SYSDATE+1e9", 8, /after the year 9999/],
    ["SYSDATE+LENGTH(LPAD('x',30000))", 16, /steps/],
  ])("%s", (text, position, message) => {
    const fault = { code: "invalid-schedule", field: "expression", position, message: expect.stringMatching(message) };
    expect(() => compileIntervalExpression(text)).toThrow(expect.objectContaining(fault));
  });

  it("fails a yearly interval only on 29 February", () => {
    const { next } = compileIntervalExpression("sysdate + interval '1' year");
    expect(() => next(wallOf("2028-02-29 00:00:00"))).toThrow(ScheduleError);
  });
});

describe("warnings", () => {
  it.each([
    ["sysdate+2/24*60", ["operator-precedence"]],
    ["sysdate+30/24*60*60", ["operator-precedence"]],
    ["next_day(sysdate,2)", ["numeric-weekday"]],
    [BY_WEEKDAY, ["no-else", "numeric-weekday"]],
    [WEEKEND_SKIP, ["never-equal"]],
    ["case when 'FRIDAY' = to_char(sysdate,'DAY') then sysdate+3 else sysdate+1 end", ["never-equal"]],
    ["trunc(sysdate,'day')+7", ["week-start"]],
    ["sysdate + interval '1' year", ["month-interval"]],
    ["NEXT_DAY(ADD_MONTHS(TRUNC(SYSDATE, 'Q'), 3), 'THURSDAY')", ["first-day-missed"]],
    ["NEXT_DAY(ADD_MONTHS(TRUNC(SYSDATE, 'Q'), 3)-1, 'THURSDAY')", []],
    ["sysdate+2/(24*60)", []],
    ["sysdate+1/1440*240", []],
    [WEEKEND_SKIP.replace("Dy", "DY"), []],
    ["case to_char(sysdate,'fmDAY') when 'FRIDAY' then sysdate+3 else sysdate+1 end", []],
  ])("%s", (text, codes) => {
    expect(compileIntervalExpression(text).warnings.map(({ code }) => code)).toEqual(codes);
  });
});

describe("descriptions", () => {
  it.each([
    ["null", "once"],
    ["sysdate+2/24*60", "every 5 days"],
    ["SYSDATE + INTERVAL '90' SECOND", "every 90 seconds"],
    ["TRUNC(SYSDATE+1)+79/1440", "every day at 01:19"],
    ["LAST_DAY(SYSDATE)+1", "at each date that LAST_DAY(SYSDATE)+1 gives from the run before"],
  ])("%s is %s", (text, description) => {
    expect(compileIntervalExpression(text).description).toBe(description);
  });
});
