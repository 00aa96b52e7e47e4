import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { asJobBlock } from "../../../shared/programs/sql/postgres/bare-calls.js";
import { readStatements, render } from "../../../shared/programs/sql/statements.js";
import { tokenize } from "../../../shared/programs/sql/tokens.js";

const read = (dialect, sql) =>
  readStatements(sql, dialect, { a: 1, Day: 2 }).map((statement) => render(statement, (index) => `<${index}>`).sql);

describe("binds", () => {
  it.each([
    ["postgres", "select :a, :DAY, :a", "select <0>, <1>, <0>"],
    [
      "postgres",
      "select :a::int, x::a, f(a := :a), v[1:a], v[f(1)]",
      "select <0>::int, x::a, f(a := <0>), v[1:a], v[f(1)]",
    ],
    ["postgres", "select 'it''s :a', \":a\", 'c:\\', :a", "select 'it''s :a', \":a\", 'c:\\', <0>"],
    [
      "postgres",
      "select E'\\' :a', $$ :a $$, $x$ $$ :a $X$ :a $x$, :a",
      "select E'\\' :a', $$ :a $$, $x$ $$ :a $X$ :a $x$, <0>",
    ],
    ["postgres", "select /* /* :a */ :a */ -- :a\n:a, a$b$, :a", "select /* /* :a */ :a */ -- :a\n<0>, a$b$, <0>"],
    ["mysql", "select 'x\\' :a', `:a`, @v := :a # :a\n, 1--:a", "select 'x\\' :a', `:a`, @v := <0> # :a\n, 1--<0>"],
    [
      "mysql",
      "top:begin a:loop leave top; end loop; select :a; end",
      "top:begin a:loop leave top; end loop; select <0>; end;",
    ],
    ["oracle", "select q'[it's :a]', nq'!' :a!', :a from dual;", "select q'[it's :a]', nq'!' :a!', <0> from dual"],
    [
      "oracle",
      "create trigger t before insert on x begin :new.a := 1; end;",
      "create trigger t before insert on x begin :new.a := 1; end;",
    ],
  ])("%s: %s", (dialect, sql, expected) => {
    expect(read(dialect, sql)).toEqual([expected]);
  });

  it("refuses a name that is no parameter, and lists those that are", () => {
    expect(() => read("postgres", "select 1; select :dya")).toThrow(/:dya.*a, Day/);
  });
});

describe("splitting", () => {
  it.each([
    ["postgres", "select ';'; ; -- note;\n select 2; -- end", ["select ';'", "select 2"]],
    [
      "postgres",
      "create function f() returns int begin atomic select case when true then 1 end; end; select 1",
      ["create function f() returns int begin atomic select case when true then 1 end; end", "select 1"],
    ],
    ["mysql", "begin; do 1; commit", ["begin", "do 1", "commit"]],
    ["mysql", "do 1; if 1 then do 2; end if -- end", ["do 1", "if 1 then do 2; end if;"]],
    [
      "mysql",
      "create definer = `a`@`%` procedure p() begin do 1; end",
      ["create definer = `a`@`%` procedure p() begin do 1; end"],
    ],
    ["mysql", "create table event (a int); do 1", ["create table event (a int)", "do 1"]],
    ["oracle", "delete from t; proc(1); other;", ["delete from t", "proc(1); other;"]],
    ["oracle", "begin null; end;\r\n/\r\n", ["begin null; end;"]],
    ["oracle", "EXEC proc(1)", ["proc(1);"]],
    ["oracle", "begin a; end;\n/\nbegin b; end;\n/\n-- done", ["begin a; end;", "begin b; end;"]],
    [
      "oracle",
      "create procedure p is begin a; end;\n/\nshow errors\nbegin p; end;",
      ["create procedure p is begin a; end;", "begin p; end;"],
    ],
    ["oracle", "exec a\r\nexec b(1, -\n 2);\nEXECUTE c('x\ny',\n 3) -- note", ["a;", "b(1,\n 2);", "c('x\ny',\n 3);"]],
    [
      "oracle",
      "set serveroutput on size 100\nprompt it's late\nwhenever sqlerror exit 1\nproc;\n/\nexit\nother;",
      ["proc;"],
    ],
    [
      "oracle",
      "set transaction read only;\ndelete from t\n/\ndelete from u;\n/",
      ["set transaction read only", "delete from t", "delete from u"],
    ],
    ["oracle", "select a\n/\nb, '\n/\n' from t", ["select a\n/\nb, '\n/\n' from t"]],
    ["oracle", "begin loop\nexit when a;\nend loop; end;", ["begin loop\nexit when a;\nend loop; end;"]],
    ["oracle", "prompt(1);", ["prompt(1);"]],
    ["postgres", "job_proc;", ["call job_proc()"]],
    ["postgres", "BEGIN pkg.load(:a); NULL; END;", ["call pkg.load(<0>)"]],
    ["postgres", "vacuum; checkpoint", ["vacuum", "checkpoint"]],
    ["postgres", "begin if x then a; b; end if; end;", ["begin if x then a", "b", "end if", "end"]],
    ["oracle", "execute immediate 'x';", ["execute immediate 'x';"]],
  ])("%s: %s", (dialect, sql, expected) => {
    expect(read(dialect, sql)).toEqual(expected);
  });

  it.each(["@other.sql", "connect hr/secret", "whenever sqlerror continue", "set autocommit on", "define a = 1"])(
    "refuses the SQL*Plus command %s, with its line",
    (command) => {
      expect(() => read("oracle", `delete from t;\n${command}\nproc;`)).toThrow(
        /^Line 2: [@A-Z ]+ is a command of SQL/,
      );
    },
  );

  it("refuses SQL that is only comments", () => {
    expect(() => read("postgres", "-- nothing\n;")).toThrow("no statement");
  });

  it.each(["postgres", "mysql", "oracle"])("%s: loses no character of any text", (dialect) => {
    const unit = fc.constantFrom(..."'\"`$:;\\/*-#qe[]a \n😀");
    const whole = (sql) =>
      tokenize(sql, dialect)
        .map(({ text }) => text)
        .join("") === sql;
    fc.assert(fc.property(fc.string({ unit, maxLength: 30 }), whole), { seed: 6, numRuns: 1000 });
  });
});

it.each([
  ["post(job, 'job');", "call post(job, 'job');"],
  ["select post(job)", "perform post(job);"],
  ["do $$ begin post(job); end $$", "begin call post(job);\nend;"],
  ["if job > 0 then post; else return; end if;", "if job > 0 then call post();\nelse return;\nend if;"],
  [
    "update t set a = case when job > 0 then f(1) else g end",
    "update t set a = case when job > 0 then f(1) else g end;",
  ],
])("the body %j becomes a block that declares job", (body, code) => {
  expect(asJobBlock(body, 7)).toContain(`'7', false);\nbegin\n${code}\nend $block$`);
});

it.each(["call post('job')", "begin; vacuum; commit"])("the body %j needs no block", (body) => {
  expect(asJobBlock(body, 7)).toBe(body);
});
