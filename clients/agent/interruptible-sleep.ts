import type { Clock } from "../../shared/model/clock.js";

/** A loop's pause, which others can cut short. A wake that comes between two pauses cuts the next one short. */
export class InterruptibleSleep {
  private woken = new AbortController();

  constructor(private readonly clock: Clock) {}

  async sleep(ms: number): Promise<void> {
    await this.clock.sleepUntil(this.clock.now() + ms, this.woken.signal);
    if (this.woken.signal.aborted) this.woken = new AbortController();
  }

  wake(): void {
    this.woken.abort(null);
  }
}
