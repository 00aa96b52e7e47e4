import { onTestFinished, vi } from "vitest";

/** On a busy machine, the runner would take a quick program for a slow one, and hand its other legs on. */
export function neverSlow() {
  const spy = vi.spyOn(performance, "eventLoopUtilization").mockReturnValue({ idle: 0, active: 0 });
  onTestFinished(() => spy.mockRestore());
  return spy;
}
