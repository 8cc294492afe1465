import type { Command } from "commander";
import { counted } from "../../display/counted.ts";
import { type Diagnostic, isError } from "../../model/diagnostics.ts";
import { UNCHECKED_TABLES } from "../../model/table-search.ts";
import { EXIT } from "../failures.ts";
import { json } from "../output/text.ts";
import type { Session } from "../session.ts";
import {
  deploying,
  isRefusedFiles,
  linesOf,
  namedSources,
  type SourceFlags,
  tally,
  withSourceOptions,
} from "../sources.ts";
import { withClient } from "../targets/with-client.ts";
import { wholeNumber } from "../values.ts";

interface ValidateFlags extends SourceFlags {
  strict?: boolean;
  json?: boolean;
}

interface DeployFlags extends SourceFlags {
  allowInvalid?: boolean;
  dryRun?: boolean;
  expectedVersion?: number;
  json?: boolean;
}

export function addValidate(program: Command, session: Session): void {
  const command = program
    .command("validate")
    .description("Check the definitions against the tables, if there are any, and change nothing")
    .option("--strict", "fail on warnings too")
    .option("--json", "print the diagnostics as JSON");
  withSourceOptions(command).action(async (flags: ValidateFlags) => {
    const { terminal, signal } = session;
    const sources = await namedSources(session, flags);
    const { diagnostics }: { diagnostics: readonly Diagnostic[] } = await withClient(
      session,
      flags,
      { files: true, tablesOptional: true },
      (client) =>
        client
          .deploy(sources.name, sources.files, { dryRun: true, allowInvalid: true }, { signal })
          .catch((error) => (isRefusedFiles(error) && error.diagnostics.some(isError) ? error : Promise.reject(error))),
    );
    if (diagnostics.some((each) => isError(each) || (flags.strict && each.code !== UNCHECKED_TABLES)))
      session.exitCode = EXIT.failed;
    if (flags.json) {
      const { located } = await import("../output/diagnostics.ts");
      return terminal.printLines([json(located(diagnostics, sources), 2)]);
    }
    const verdict = diagnostics.length === 0 ? "all is well" : tally(diagnostics);
    await terminal.printLines([
      ...(await linesOf(diagnostics, sources)),
      `Checked ${counted(sources.files.length, "file")}: ${verdict}.`,
    ]);
  });
}

export function addDeploy(program: Command, session: Session): void {
  const command = program
    .command("deploy")
    .description("Replace a project's definitions, all or nothing")
    .option("--allow-invalid", "store invalid definitions as such, and serve the rest")
    .option("--expected-version <number>", "fail unless the catalog is at this version", wholeNumber())
    .option("--dry-run", "check and report, but change nothing")
    .option("--json", "print the API's answer");
  withSourceOptions(command).action(async (flags: DeployFlags) => {
    const { terminal, signal } = session;
    const { allowInvalid, dryRun, expectedVersion } = flags;
    const sources = await namedSources(session, flags);
    const deployment = await withClient(session, flags, { files: true, state: "kept" }, (client) =>
      deploying(
        session,
        sources,
        client.deploy(sources.name, sources.files, { allowInvalid, dryRun, expectedVersion }, { signal }),
      ),
    );
    if (flags.json) return terminal.printLines([json(deployment, 2)]);
    const { changeReport, PLAIN } = await import("../output/changes.ts");
    const { version, changes, diagnostics } = deployment;
    const done = `${dryRun ? "Would deploy" : "Deployed"} "${sources.name}" with ${counted(changes.length, "change")}.`;
    await terminal.printLines([
      ...changeReport(deployment, await linesOf(diagnostics, sources), PLAIN),
      `${done} The catalog is at version ${version}.`,
    ]);
  });
}
