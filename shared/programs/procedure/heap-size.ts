/** What the runner's own process needs beside a procedure's. */
const RUNNER_MB = 128;

/**
 * Returns the options that size the heap of a procedure's process on Lambda. Lambda gives such options only to the
 * process that it starts itself. Without them Node would go by the memory that it sees, which is not the function's.
 */
export function heapOptions(env: NodeJS.ProcessEnv): string[] {
  const memory = Number(env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE);
  if (!(memory > 0) || /--max[-_]old[-_]space[-_]size/.test(env.NODE_OPTIONS ?? "")) return [];
  return [`--max-old-space-size=${Math.floor(Math.max(memory / 2, 0.9 * (memory - RUNNER_MB)))}`];
}
