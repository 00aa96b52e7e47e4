import { type Info, parse } from "csv-parse/sync";
import { invalidSchedule, quote } from "../../time/schedule-error.js";
import type { DaySet } from "./day-set.js";
import { located } from "./located.js";
import { type DateOrder, dayOfWritten, provenOrder, recogniseDate, type WrittenDate } from "./written-date.js";

interface Row {
  line: number;
  cells: string[];
  dates: (WrittenDate | undefined)[];
}

// The last splits nothing, for a plain list of dates such as "December 25, 2027".
const DELIMITERS = [",", ";", "\t", "|", "\0"];
const SAMPLE_ROWS = 50;
const DATE_HEADING = /^(holiday[ _]?)?(dates?|day|datum|fecha|data|(start|begin|first)([ _]?(date|day))?|from)$/i;
const END_HEADING = /^((end|last)([ _]?(date|day))?|to|until|through)$/i;

function rowsOf(text: string, delimiter: string, most = -1): Row[] {
  const options = {
    delimiter,
    to: most,
    info: true,
    trim: true,
    relax_column_count: true,
    relax_quotes: true,
    comment: "#",
    comment_no_infix: true,
  };
  // csv-parse's types do not follow its `info` option.
  const records = parse(text, { ...options, skip_empty_lines: true }) as unknown as { info: Info; record: string[] }[];
  return records
    .map(({ info, record }): Row => {
      const cells = record.map((cell) => cell.trim());
      const swallowed = cells.flatMap((cell) => cell.split("\n").slice(1)).flatMap((line) => line.split(delimiter));
      if (swallowed.some(recogniseDate)) {
        throw invalidSchedule(`A quotation mark before line ${info.lines} is not closed, and hides a date.`);
      }
      return { line: info.lines, cells, dates: cells.map(recogniseDate) };
    })
    .filter(({ cells }) => cells.some((cell) => cell !== ""));
}

function hasDate({ dates }: Row): boolean {
  return dates.some(Boolean);
}

function delimiterOf(text: string): string {
  const scores = DELIMITERS.map((delimiter) => {
    try {
      return rowsOf(text, delimiter, SAMPLE_ROWS).filter(hasDate).length;
    } catch {
      // If no delimiter finds a date, one that fails has the more useful error.
      return 0.5;
    }
  });
  return DELIMITERS[scores.indexOf(Math.max(...scores))] ?? ",";
}

/** The column of the dates, and that of their last days if the header names one. */
function columnsOf(header: Row | undefined, body: readonly Row[]): { first: number; last: number | undefined } {
  const dated = [...new Set(body.flatMap(({ dates }) => dates.flatMap((date, column) => (date ? [column] : []))))];
  const headed = (heading: RegExp): number[] => dated.filter((column) => heading.test(header?.cells[column] ?? ""));
  const [first, rival] = dated.length === 1 ? dated : headed(DATE_HEADING);
  if (first === undefined || rival !== undefined) {
    const columns = dated.map((column) => column + 1).join(" and ");
    throw invalidSchedule(
      `Columns ${columns} hold dates. Head the one to use "date", or head a range "start" and "end".`,
    );
  }
  return { first, last: headed(END_HEADING).find((column) => column !== first) };
}

/** Titles and the header come before the dates. A row with a figure where the dates stand is a date, however bad. */
function splitHeader(rows: readonly Row[]): { header: Row | undefined; body: Row[] } {
  const named = rows.findIndex((row) => !hasDate(row) && row.cells.some((cell) => DATE_HEADING.test(cell)));
  const titlesOnly = named >= 0 && rows.slice(0, named).filter(hasDate).length <= 1 && rows.slice(named).some(hasDate);
  let begin = titlesOnly ? named + 1 : rows.findIndex(hasDate);
  const column = rows[begin]?.dates.findIndex(Boolean) ?? 0;
  while (!titlesOnly && /^\d+[-/.]\d|^\d\d?\W+\p{L}+\W+\d+$/u.test(rows[begin - 1]?.cells[column] ?? "")) begin--;
  const header = rows[begin - 1];
  return { header, body: rows.slice(begin).filter(({ cells }) => `${cells}` !== `${header?.cells}`) };
}

export function readCsv(text: string, days: DaySet, givenOrder: DateOrder | undefined): void {
  const rows = rowsOf(text, delimiterOf(text));
  if (!rows.some(hasDate)) throw invalidSchedule("No column holds dates. Write them as YYYY-MM-DD, one a line.");
  const { header, body } = splitHeader(rows);
  const { first, last } = columnsOf(header, body);
  const order = givenOrder ?? provenOrder(body.flatMap(({ dates }) => dates.filter((date) => date !== undefined)));

  for (const { line, cells, dates } of body) {
    const dayIn = (column: number): number => {
      const date = dates[column];
      if (!date)
        throw invalidSchedule(
          `${quote(cells[column] ?? "")} in column ${column + 1} is not a date. Write it as YYYY-MM-DD, or remove the line.`,
        );
      return dayOfWritten(date, order);
    };
    located(`line ${line}`, () => days.add(dayIn(first), dayIn(last !== undefined && cells[last] ? last : first)));
  }
}
