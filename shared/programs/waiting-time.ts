/** Time in which this process is busy itself counts this many times less. */
const BUSY_DISCOUNT = 20;

/**
 * A clock, in milliseconds, that runs while this process waits for other processes. It tells a slow program from a busy
 * supervisor: more processes help in the first case, and only add work in the second. It is real time, because it paces
 * processes and not tasks.
 */
export function waitingTime(): number {
  const { idle, active } = performance.eventLoopUtilization();
  return idle + active / BUSY_DISCOUNT;
}
