import type { Command } from "commander";
import type { TestResults } from "../../client/types.ts";
import { counted } from "../../display/counted.ts";
import { EXIT } from "../failures.ts";
import { formatOf, type OutputFlags, withOutputOptions, writeList } from "../output/destination.ts";
import type { Session } from "../session.ts";
import { type TargetFlags, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";
import { names } from "../values.ts";

interface TestFlags extends TargetFlags, OutputFlags {
  metrics?: string[];
}

export function addTest(program: Command, session: Session): void {
  const command = program
    .command("test")
    .description("Run the metric tests")
    .argument("[tests...]", "only these")
    .option("--metrics <a,b>", "only the tests of these metrics", names);
  withTargetOptions(withOutputOptions(command)).action(async (chosen: string[], flags: TestFlags) => {
    const { terminal, signal } = session;
    const choice = { tests: chosen.length > 0 ? chosen : undefined, metrics: flags.metrics };
    const onProgress = ({ tests }: TestResults) =>
      terminal.progress(
        `Ran ${tests.filter(({ state }) => state !== "pending").length} of ${counted(tests.length, "test")}`,
      );
    const { state, tests } = await withClient(session, flags, { current: true }, (client) =>
      client.runTests(choice, { signal, onProgress }),
    );
    if (state !== "passed") session.exitCode = EXIT.failed;
    await writeList(session, flags, tests, {
      test: ({ name }) => name,
      result: ({ state }) => state,
      reason: ({ reason }) => reason,
    });
    const passed = tests.filter(({ state }) => state === "passed").length;
    if (formatOf(flags) === "table")
      await terminal.printLines(["", `${passed} passed, ${tests.length - passed} failed`]);
  });
}
