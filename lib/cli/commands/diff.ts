import { type Command, Option } from "commander";
import type { CompareSettings, Deployment } from "../../client/types.ts";
import { counted } from "../../display/counted.ts";
import { isError } from "../../model/diagnostics.ts";
import { EXIT, Failure, usageFailure } from "../failures.ts";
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
import { urlOf } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";
import { names } from "../values.ts";

interface DiffFlags extends SourceFlags, Omit<CompareSettings, "allowInvalid"> {
  base?: string;
  compare?: boolean;
  format?: "text" | "markdown" | "json";
  exitCode?: boolean;
}

export function addDiff(program: Command, session: Session): void {
  const narrowing = (flags: string, description: string) => new Option(flags, description).implies({ compare: true });
  const shortFor = (format: string) => new Option(`--${format}`, `short for --format ${format}`).implies({ format });
  const command = program
    .command("diff")
    .description("Show what deploying would change, and how the numbers would move")
    .addOption(
      new Option(
        "--base <revision>",
        "compare with a git revision or a folder, and not with what is deployed",
      ).conflicts(["url", "state"]),
    )
    .option("--compare", "run the old and the new definitions of the affected metrics")
    .addOption(narrowing("--metrics <a,b>", "compare these metrics").argParser(names))
    .addOption(narrowing("--group-by <a,b>", "compare by these dimensions (default: by month)").argParser(names))
    .addOption(narrowing("--start-time <time>", "compare from this date or time"))
    .addOption(narrowing("--end-time <time>", "compare up to this date or time"))
    .addOption(narrowing("--time-zone <zone>", "compare in this zone"))
    .addOption(new Option("--format <name>", "markdown is for a pull request").choices(["text", "markdown", "json"]))
    .addOption(shortFor("markdown"))
    .addOption(shortFor("json"))
    .option("--exit-code", `exit with ${EXIT.changed} if anything would change`);
  withSourceOptions(command).action((flags: DiffFlags) => diff(session, flags));
}

async function diff(session: Session, flags: DiffFlags): Promise<void> {
  const { terminal, signal } = session;
  const { base, metrics, groupBy, startTime, endTime, timeZone } = flags;
  const isRemote = urlOf(session, flags, { files: true }) !== undefined;
  if (isRemote && base !== undefined)
    throw usageFailure("--base compares on this machine, so VERNIER_URL must be empty.");
  const sources = await namedSources(session, flags);
  const earlier =
    base === undefined
      ? undefined
      : (await import("../base-files.ts")).baseFiles(base, sources.project, flags, session.cwd);

  const deployment = await withClient(
    session,
    flags,
    { files: true, state: earlier ? "fresh" : "kept", tablesOptional: !flags.compare },
    async (client) => {
      const lenient = { allowInvalid: true };
      if (earlier) {
        await client.deploy(sources.name, earlier, lenient, { signal }).catch((error) => {
          throw isRefusedFiles(error)
            ? new Failure(`The definitions of "${base}" cannot be deployed. ${error.message}`)
            : error;
        });
      }
      terminal.progress("Comparing");
      const trial = flags.compare
        ? client.compare(
            sources.name,
            sources.files,
            { ...lenient, metrics, groupBy, startTime, endTime, timeZone },
            { signal },
          )
        : client.deploy(sources.name, sources.files, { ...lenient, dryRun: true }, { signal });
      return deploying(session, sources, trial);
    },
  );

  const isSame = deployment.changes.length + deployment.affected.length === 0;
  if (deployment.diagnostics.some(isError)) session.exitCode = EXIT.failed;
  else if (flags.exitCode && !isSame) session.exitCode = EXIT.changed;
  if (flags.format === "json") return terminal.printLines([json(deployment, 2)]);
  const { changeReport, MARKDOWN, PLAIN } = await import("../output/changes.ts");
  const diagnostics = await linesOf(deployment.diagnostics, sources);
  const [report, summary] = [
    changeReport(deployment, diagnostics, flags.format === "markdown" ? MARKDOWN : PLAIN),
    summaryOf(deployment),
  ];
  await terminal.printLines(
    flags.format === "markdown" ? [`**${summary}**`, "", ...report].slice(0, -1) : [...report, summary],
  );
  if (isSame && !isRemote && base === undefined)
    terminal.aside("serve and query deploy the folder as it is. To see what you have edited, pass --base HEAD.");
}

function summaryOf({ changes, affected, diagnostics }: Deployment): string {
  const effects = `${counted(changes.length, "change")}, affecting ${counted(affected.length, "metric")}`;
  const what = changes.length + affected.length === 0 ? "Nothing changes" : effects;
  return `${what}${diagnostics.length > 0 ? `, with ${tally(diagnostics)}` : ""}.`;
}
