import { asDate, type Expression, evaluateSql, parseSql, partsOf, SqlError, wallOf } from "../../sql/index.js";
import { atPosition, EndOfTimeError } from "../../sql/sql-error.js";
import { trapsIn } from "../../sql/traps.js";
import { DAY, HOUR, MINUTE, SECOND, secondOfDay, type Wall, WEEK } from "../../time/civil.js";
import type { Warning } from "../../time/schedule-error.js";
import { invalidSchedule, quote } from "../../time/schedule-error.js";
import { withCause } from "../../time/with-cause.js";
import { clockTime, everyNth } from "../../time/words.js";

export interface IntervalExpression {
  /** The wall time of the run after one at `wall`, which need not be later; null when there are no more runs. */
  next(wall: Wall): Wall | null;
  warnings: Warning[];
  description: string;
}

// A search works the expression out once for each run that it passes.
const MAX_STEPS = 1000;
const SAMPLES = [Date.UTC(2027, 0, 4, 0, 0, 0), Date.UTC(2028, 5, 17, 13, 47, 29), Date.UTC(2029, 10, 28, 23, 59, 59)];
const UNITS = { week: WEEK, day: DAY, hour: HOUR, minute: MINUTE, second: SECOND };

function asScheduleFault<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    throw withCause(invalidSchedule(error.message, { field: "expression", position: error.position ?? 1 }), error);
  }
}

function dateAfter(expression: Expression, now: Wall, zone: string): Wall | null {
  const value = evaluateSql(expression, { now, zone, maxSteps: MAX_STEPS });
  return value === null ? null : atPosition(1, () => wallOf(asDate(value, { now, zone }), zone));
}

/** An expression may fail on some dates only. One that fails on every sample is refused before it is stored. */
function sample(expression: Expression, zone: string): (Wall | null)[] {
  const faults: unknown[] = [];
  const dates = SAMPLES.map((now) => {
    try {
      return dateAfter(expression, now, zone);
    } catch (error) {
      faults.push(error);
      return null;
    }
  });
  if (faults.length === SAMPLES.length) throw faults[0];
  return dates;
}

/** Samples tell the whole story only of sums of SYSDATE and constants, cut off at the day at most. */
function isPlainSum(expression: Expression): boolean {
  return partsOf(expression).every((part) => {
    if (part.type === "literal") return typeof part.value === "object" && part.value?.kind !== "month-interval";
    if (part.type !== "call") return part.type === "operation" && "+-*/".includes(part.operator);
    return part.operands.length === 0 || (part.name === "TRUNC" && part.operands.length === 1);
  });
}

function describe(text: string, expression: Expression, dates: (Wall | null)[]): string {
  if (expression.type === "literal" && expression.value === null) return "once";
  const common = (from: (now: Wall) => Wall): number => {
    const gaps = new Set(SAMPLES.map((now, index) => (dates[index] ?? 0) - from(now)));
    return gaps.size === 1 && isPlainSum(expression) ? Math.max(...gaps) : 0;
  };
  const gap = common((now) => now);
  const unit = Object.entries(UNITS).find(([, size]) => gap > 0 && gap % size === 0);
  if (unit) return everyNth(gap / unit[1], unit[0]);
  const fromMidnight = common((now) => now - secondOfDay(now) * SECOND);
  if (fromMidnight >= DAY) {
    return `${everyNth(Math.floor(fromMidnight / DAY), "day")} at ${clockTime(secondOfDay(fromMidnight))}`;
  }
  return `at each date that ${text.trim().replace(/\s+/g, " ")} gives from the run before`;
}

/** Reads a DBMS_JOB interval. `zone` is the schedule's, and matters only to an expression that names another. */
export function compileIntervalExpression(text: string, zone = "UTC"): IntervalExpression {
  return asScheduleFault(() => {
    const expression = parseSql(text);
    const name = partsOf(expression).find((part) => part.type === "reference");
    if (name) {
      const reason = `The name ${quote(name.path.join("."))} means nothing here`;
      throw new SqlError(`${reason}. Use SYSDATE, or put text in single quotes.`, name.position);
    }
    const description = describe(text, expression, sample(expression, zone));
    const next = (wall: Wall): Wall | null => {
      try {
        return dateAfter(expression, wall, zone);
      } catch (error) {
        if (error instanceof EndOfTimeError) return null;
        throw error;
      }
    };
    return { next: (wall) => asScheduleFault(() => next(wall)), warnings: trapsIn(expression), description };
  });
}
