import type { Clock } from "../../shared/model/clock.js";

/** Stands still until a test sets it. */
export class TestClock implements Clock {
  private readonly sleepers = new Set<{ at: number; signal?: AbortSignal; wake(): void }>();

  constructor(private time: number) {}

  now() {
    return this.time;
  }

  sleepUntil(at: number, signal?: AbortSignal) {
    return new Promise<void>((resolve) => {
      if (at <= this.time || signal?.aborted) return resolve();
      const wake = () => {
        this.sleepers.delete(sleeper);
        signal?.removeEventListener("abort", wake);
        resolve();
      };
      const sleeper = { at, signal, wake };
      this.sleepers.add(sleeper);
      signal?.addEventListener("abort", wake);
    });
  }

  /** The functions that sleep out the moment by which an alarm was early. All other sleepers have a signal. */
  get shortSleeps() {
    return [...this.sleepers].filter(({ signal }) => !signal).length;
  }

  /** Drops the shortSleeps of functions that have died. */
  forgetShortSleeps() {
    for (const sleeper of this.sleepers) if (!sleeper.signal) this.sleepers.delete(sleeper);
  }

  set(at: number) {
    if (at < this.time) throw new Error("Time does not run backwards");
    this.time = at;
  }

  /** Wakes those whose time came first. False when nobody's time has come. */
  wakeNext() {
    const first = Math.min(...[...this.sleepers].map(({ at }) => at));
    if (first > this.time) return false;
    for (const sleeper of [...this.sleepers]) if (sleeper.at === first) sleeper.wake();
    return true;
  }
}
