import { floorTo, HOUR, SECOND, type Wall } from "../../time/civil.js";
import type { Warning } from "../../time/schedule-error.js";
import { noDatePossible, ScheduleError } from "../../time/schedule-error.js";
import { wallTime } from "../../time/words.js";
import type { ScheduleDialect } from "../dates.js";
import type { Evaluate } from "../expression-chain.js";
import { ExpressionDates } from "../expression-dates.js";
import { elapsedWarnings } from "../traps.js";
import { compileIntervalExpression } from "./expression.js";

const RUNS_CHECKED = 500;

function stuck(wall: Wall, result: Wall): string {
  return `The expression stops moving forward: at ${wallTime(wall)} it gives ${wallTime(result)}`;
}

function endingWarnings(evaluate: Evaluate, start: Wall): Warning[] {
  let wall = start;
  try {
    // A series that lasts for centuries may run out of years; that is no trap.
    for (let run = 0; run < RUNS_CHECKED && wall < start + 100 * 366 * 24 * HOUR; run++) {
      const next = evaluate(wall);
      if (next === null && run === 0) return [];
      if (next === null)
        return [
          {
            code: "expression-ends",
            detail: `At ${wallTime(wall)} the expression gives null, so that is the last run.`,
          },
        ];
      if (next <= wall)
        return [{ code: "expression-sticks", detail: `${stuck(wall, next)}, so that is the last run.` }];
      wall = next;
    }
    return [];
  } catch (error) {
    if (!(error instanceof ScheduleError)) throw error;
    return [
      {
        code: "expression-fails",
        detail: `The run at ${wallTime(wall)} is the last, since the expression fails there. ${error.message}`,
      },
    ];
  }
}

export function dateArithmeticDialect(text: string, zone: string): ScheduleDialect {
  const expression = compileIntervalExpression(text, zone);
  const evaluate: Evaluate = (wall) => {
    const next = expression.next(wall);
    // A timestamp can hold a fraction, but runs fall on whole seconds in every dialect.
    return next === null ? null : floorTo(next, SECOND);
  };
  return {
    description: expression.description,
    dates(frame) {
      const { wall } = frame.start;
      const second = evaluate(wall);
      if (second !== null && second <= wall)
        throw noDatePossible(`${stuck(wall, second)}. It must give a later time than SYSDATE.`);
      return new ExpressionDates(evaluate, frame);
    },
    warnings(frame) {
      const { wall } = frame.start;
      const step = (evaluate(wall) ?? Infinity) - wall;
      const even =
        step <= HOUR && endingWarnings(evaluate, wall).length === 0 && evaluate(wall + step) === wall + 2 * step;
      return [...expression.warnings, ...(even ? elapsedWarnings(step, frame) : endingWarnings(evaluate, wall))];
    },
  };
}
