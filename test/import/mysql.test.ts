import { describe, expect, test } from "vitest";
import { on, read } from "./read.js";

const event = (schedule: string, name = "e") => `CREATE EVENT ${name} ON SCHEDULE ${schedule} DO CALL p();\n`;

describe("MySQL events", () => {
  test.each([
    ["AT '2027-02-01 10:00:00' + INTERVAL 1 DAY + INTERVAL '1:30' HOUR_MINUTE", "2027-02-02T11:30:00Z"],
    ['AT "2027-01-31" + INTERVAL 1 MONTH', "2027-02-28T00:00:00Z"],
    ["AT '2027-02-28' + INTERVAL 1 MONTH", "2027-03-28T00:00:00Z"],
    ["AT CURRENT_TIMESTAMP + INTERVAL 2 WEEK - INTERVAL 1 SECOND", "2027-01-20T11:59:59Z"],
    ["AT 20270301083000", "2027-03-01T08:30:00Z"],
    ["EVERY 1 DAY STARTS DATE_ADD(DATE_ADD(CURDATE(), INTERVAL 1 DAY), INTERVAL 1 HOUR)", "2027-01-07T01:00:00Z"],
    ["EVERY 1 DAY STARTS (TIMESTAMP(CURRENT_DATE) + INTERVAL 1 DAY + INTERVAL 3 HOUR)", "2027-01-07T03:00:00Z"],
    ["EVERY 1 DAY STARTS CONCAT(CURDATE() + INTERVAL 2 DAY, ' 04:00:00')", "2027-01-08T04:00:00Z"],
    ["EVERY 1 MONTH STARTS DATE_FORMAT(NOW(), '%Y-%m-01 02:00:00')", "2027-02-01T02:00:00Z"],
    ["EVERY '1-6' YEAR_MONTH STARTS '2026-01-01'", "2027-07-01T00:00:00Z"],
    [
      "EVERY 1 MONTH STARTS DATE_SUB(CURDATE(), INTERVAL DAY(CURDATE()) - 1 DAY) + INTERVAL 1 MONTH",
      "2027-02-01T00:00:00Z",
    ],
    ["EVERY 1 WEEK STARTS CURRENT_DATE + INTERVAL 6 - WEEKDAY(CURRENT_DATE) DAY", "2027-01-10T00:00:00Z"],
    ["AT CURDATE() + INTERVAL (9 - DAYOFWEEK(NOW(0))) % 7 DAY", "2027-01-11T00:00:00Z"],
    ["AT STR_TO_DATE(DATE_FORMAT(NOW(), '%d.%m.%Y 0145'), '%d.%m.%Y %H%i') + INTERVAL 1 DAY", "2027-01-07T01:45:00Z"],
    ["AT CONCAT(YEAR(NOW()), '-', ELT(QUARTER(NOW()), 4, 7, 10), '-1')", "2027-04-01T00:00:00Z"],
    ["AT MAKEDATE(YEAR(NOW()) + 1, 60)", "2028-02-29T00:00:00Z"],
    ["AT CONVERT_TZ('2027-03-01 03:00', '+07:00', @@session.time_zone)", "2027-02-28T20:00:00Z"],
    ["AT SUBTIME(CAST(LAST_DAY(NOW()) AS DATETIME), '1 00:30:00')", "2027-01-29T23:30:00Z"],
    ["AT '27/2/3 4:05'", "2027-02-03T04:05:00Z"],
    ["AT '2027-02-01 10:00:00+02:00'", "2027-02-01T08:00:00Z"],
    ["AT TIMESTAMP(CURDATE(), 231500)", "2027-01-06T23:15:00Z"],
    [
      "EVERY 1 DAY STARTS IF(HOUR(NOW()) < 3, CURDATE(), CURDATE() + INTERVAL 1 DAY) + INTERVAL 3 HOUR",
      "2027-01-07T03:00:00Z",
    ],
    ["AT CASE WHEN CURTIME() >= '9:00' AND 1 = 1 THEN '2027-03-01' ELSE '2027-04-01' END", "2027-03-01T00:00:00Z"],
    ["AT GREATEST(NOW(), '2027-05-01')", "2027-05-01T00:00:00Z"],
    ["EVERY 2*15 MINUTE", "2027-01-06T12:30:00Z"],
  ])("%s first comes at %s", (schedule, date) => {
    expect(read(event(schedule)).jobs[0].next[0]).toBe(date);
  });

  test.each([
    "'2027-02-30'",
    "'2027-02-01 24:00:00'",
    "CURDATE() + 1",
    "NOW() + INTERVAL 1/0 DAY",
    "MAKEDATE(999999, 1)",
    "@unset",
  ])("a start of %s is listed", (start) => {
    expect(read(event(`EVERY 1 DAY STARTS ${start}`))).toMatchObject({
      jobs: [],
      skipped: [expect.stringMatching(/^1: /)],
    });
  });

  test("a variable may hold a computed start", () => {
    const { jobs, computed } = read(
      `SET @day = CURDATE() + INTERVAL 2 DAY;\n${event("AT TIMESTAMP(@day, '04:00:00')")}`,
    );
    expect(jobs[0].next).toEqual(["2027-01-08T04:00:00Z"]);
    expect(computed["series/E"]).toHaveProperty(["schedule.start"]);
  });

  test.each([
    "DELETE FROM shifts WHERE begin < NOW()",
    "BEGIN INSERT INTO shifts (begin, end) VALUES (1, 2); DELETE FROM shifts WHERE NOW() > end; CALL p(); END",
    "DELETE FROM shifts WHERE CASE WHEN late THEN end ELSE 0 END = 1",
    "BEGIN DECLARE EXIT HANDLER FOR NOT FOUND BEGIN END; REPEAT CALL p(); UNTIL 1 END REPEAT; END",
    "BEGIN time_loop: LOOP CASE WHEN 1 THEN LEAVE time_loop; END CASE; END LOOP time_loop; END",
  ])("the body %s ends where it should", (body) => {
    const { scripts } = read(`CREATE EVENT a ON SCHEDULE EVERY 1 DAY DO ${body};\nSELECT 1;\n${event("EVERY 1 DAY")}`);
    expect([scripts.A.program.statement, scripts.E.program.statement]).toEqual([body, "CALL p()"]);
  });

  test("a statement without its end swallows no event", () => {
    const { jobs, skipped } = read(`use farm
SET time_zone = '+02:00'
CREATE EVENT cut ON SCHEDULE EVERY 1 DAY DO BEGIN CALL p();
${event("AT '2027-02-01 10:00:00'", "a")}SHOW EVENTS\\G
DELIMITER $$
DELIMITER;
${event("EVERY 1 DAY", "b")}SET GLOBAL event_scheduler = ON
ALTER EVENT b DISABLE;`);
    expect(jobs).toMatchObject([
      { name: "A", next: ["2027-02-01T08:00:00Z"] },
      { name: "B", enabled: false },
    ]);
    expect(skipped).toEqual(["3: CREATE EVENT: its body lacks an END."]);
  });

  test("the UTC that a dumping tool sets gets a warning when the server had another zone", () => {
    const text = `SET time_zone = "+00:00";\n${event("EVERY 1 DAY")}`;
    expect(read(text, { zone: "Asia/Tokyo" }).warnings).toEqual([expect.stringMatching(/^1: .*read in UTC/)]);
    expect(read(text).warnings).toEqual([]);
  });

  test("hours keep to the wall clock when the clocks change", () => {
    const text = `SET time_zone = 'Europe/Berlin';\n${event("EVERY 12 HOUR STARTS '2026-07-01 15:00:00'")}`;
    expect(read(text).jobs[0].next.slice(0, 2)).toEqual(["2027-01-06T14:00:00Z", "2027-01-07T02:00:00Z"]);
  });

  test("ALTER changes only what it names, and DROP takes an event away", () => {
    const { jobs, series, scripts, skipped } = read(`mysql> USE farm;
Database changed
mysql> ${event("EVERY 1 HOUR")}${event("EVERY 1 HOUR", "gone")}
ALTER EVENT e ON SCHEDULE EVERY 1 WEEK STARTS '2027-01-11' ENDS '2027-01-20' COMMENT 'the cow\\'s';
ALTER DEFINER = CURRENT_USER EVENT farm.e RENAME TO milk DISABLE ON SLAVE;
ALTER EVENT milk DO UPDATE cows SET note = ';';
CREATE EVENT IF NOT EXISTS milk ON SCHEDULE EVERY 1 SECOND DO SELECT 1;
DROP EVENT gone; DROP EVENT IF EXISTS never; DROP EVENT never;`);
    expect(jobs).toMatchObject([{ name: "MILK", enabled: false, next: on("00:00:00", "01-11", "01-18") }]);
    expect([series.MILK.comment, scripts.MILK.program.statement]).toEqual(["the cow's", "UPDATE cows SET note = ';'"]);
    expect(skipped).toEqual(
      [/^9: /, /^10: .*NEVER/, /^10: .*GONE.*dropped/].map((each) => expect.stringMatching(each)),
    );
  });

  test.each([
    ["", ";"],
    ["DELIMITER $$\n", "$$"],
    ["delimiter //\n", " //"],
    ["DELIMITER |\n", "\n|"],
  ])("a compound body stays whole after %j", (heading, delimiter) => {
    const body = `BEGIN
  DECLARE n INT DEFAULT IF(1, 2, 3); # it's a comment
  IF (n > 1) THEN DROP TABLE IF EXISTS t; ELSE SET n = CASE WHEN n THEN IF(n, 1, 2) ELSE 2 END; END IF;
  again: WHILE n DO SET n = n - 1; END WHILE again;
END`;
    const create = (name) => `CREATE EVENT ${name} ON SCHEDULE EVERY 1 DAY DO ${body}${delimiter}\n`;
    const { scripts } = read(heading + create("a") + create("b"));
    expect([scripts.A.program.statement, scripts.B.program.statement]).toEqual([body, body]);
  });

  test("events of one name in two databases stay apart", () => {
    const { jobs, warnings } = read(`USE a;\n${event("EVERY 1 DAY")}USE b;\n${event("EVERY 1 DAY")}`);
    expect(jobs.map(({ name }) => name)).toEqual(["A.E", "B.E"]);
    expect(warnings).toEqual([]);
  });

  test("one file can hold both dialects", () => {
    const text = `exec dbms_job.isubmit(1, 'a(''\\'');', sysdate);\n${event("EVERY 1 DAY")}begin dbms_job.isubmit(2, 'b;', sysdate); end;\n/`;
    expect(read(text).jobs.map(({ name }) => name)).toEqual(["JOB_1", "JOB_2", "E"]);
  });
});
