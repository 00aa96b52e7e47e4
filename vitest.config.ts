import { defineConfig } from "vitest/config";
import type { ProjectConfig } from "vitest/node";

const ENV = { AWS_EC2_METADATA_DISABLED: "true", CDK_DISABLE_CLI_TELEMETRY: "true" };

function project(name: string, settings: ProjectConfig): { test: ProjectConfig } {
  return {
    test: {
      name,
      env: ENV,
      testTimeout: 120_000,
      hookTimeout: 120_000,
      // Loading and warming up the code again for each file would double the time.
      isolate: false,
      // A whole Belfry makes much short-lived garbage, and a larger young generation collects it for less.
      execArgv: ["--min-semi-space-size=64", "--max-semi-space-size=64"],
      setupFiles: ["test/support/each-file.ts"],
      ...settings,
    },
  };
}

export default defineConfig({
  test: {
    // Vitest would run every project by default. Choose another with --project.
    project: ["main"],
    maxWorkers: 2,
    projects: [
      project("main", {
        include: ["test/**/*.test.ts"],
        exclude: ["test/databases/**", "test/browser/**", "test/package/**"],
      }),
      // The engine's tests, behind the proxy in test/support/hostile. BELFRY_HOSTILE is its seed.
      project("hostile", {
        include: ["test/engine/*.test.ts"],
        exclude: ["test/engine/call-budget.test.ts"],
        env: { ...ENV, BELFRY_HOSTILE: process.env.BELFRY_HOSTILE ?? "1" },
      }),
      // The fault tests in which tasks run, again on queues that dispatch directly.
      project("direct", {
        include: ["test/faults/{crash-points,races,job-races,hostile-aws,model}.test.ts"],
        env: { ...ENV, BELFRY_DISPATCH: "direct", BELFRY_SEEDS: process.env.BELFRY_SEEDS ?? "3" },
      }),
      // These tests start PostgreSQL and MariaDB, which .ci/install-databases provides.
      project("databases", { include: ["test/databases/**/*.test.ts"] }),
      project("browser", { include: ["test/browser/**/*.test.ts"], fileParallelism: false }),
      // These tests build and install the committed HEAD, so they need git and the npm registry.
      project("package", { include: ["test/package/*.test.ts"], testTimeout: 600_000, hookTimeout: 900_000 }),
    ],
  },
});
