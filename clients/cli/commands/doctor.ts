import type { Command } from "commander";

export function register(program: Command): void {
  program
    .command("doctor")
    .description("check that a Belfry works, by running tasks on it; takes a minute or two")
    .argument("[checks...]", "run only these checks")
    .action(async (names: string[], _, command: Command) => {
      const { runDoctor } = await import("../doctor/run-doctor.js");
      await runDoctor(names, command);
    });
}
