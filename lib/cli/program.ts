import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, CommanderError } from "commander";
import { addAnalyze } from "./commands/analyze.ts";
import { addCubes } from "./commands/cubes.ts";
import { addDeploy, addValidate } from "./commands/deploy.ts";
import { addDiff } from "./commands/diff.ts";
import { addDoctor } from "./commands/doctor.ts";
import { addInit } from "./commands/init.ts";
import { addList } from "./commands/list.ts";
import { addMcp } from "./commands/mcp.ts";
import { addPartitions } from "./commands/partitions.ts";
import { addPromote } from "./commands/promote.ts";
import { addQuery, addSql } from "./commands/query.ts";
import { addServe } from "./commands/serve.ts";
import { addTest } from "./commands/test.ts";
import { addTokens } from "./commands/tokens.ts";
import { EXIT, type ExitCode, failureOf, usageFailure } from "./failures.ts";
import { PACKAGE_ROOT } from "./folders.ts";
import { oneLine } from "./output/text.ts";
import { type Session, type Surroundings, sessionIn } from "./session.ts";

// In the order of the help. Each of these loads what is heavy only when it runs.
const COMMANDS = [
  addInit,
  addServe,
  addDoctor,
  addValidate,
  addDiff,
  addDeploy,
  addList,
  addQuery,
  addSql,
  addTest,
  addPartitions,
  addPromote,
  addCubes,
  addAnalyze,
  addTokens,
  addMcp,
];

const EXAMPLES = `
A command works on the project in this folder, on another with --project, or on a server with --url:

  vernier list metrics
  vernier query --metrics revenue --group-by metric_time__month
  vernier query --help`;

function programFor(session: Session): Command {
  const { terminal } = session;
  const { version, description } = JSON.parse(readFileSync(join(PACKAGE_ROOT, "package.json"), "utf8"));
  const program = new Command("vernier")
    .description(description)
    .version(version)
    .enablePositionalOptions()
    .addHelpText("after", EXAMPLES)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => void terminal.print(text).catch(() => {}),
      writeErr: (text) => terminal.note(text.trimEnd()),
      outputError: (text) => terminal.note(oneLine(text)),
    });
  for (const add of COMMANDS) add(program, session);
  for (const command of program.commands) command.hook("preSubcommand", checkSubcommand);
  return program;
}

/** A misspelt name would be taken for an argument of the default. */
function checkSubcommand(parent: Command, chosen: Command): void {
  const [word = "-"] = parent.args;
  if (word.startsWith("-") || word === chosen.name()) return;
  const known = parent.commands.map((command) => command.name());
  throw usageFailure(`unknown command '${word}'. vernier ${parent.name()} has ${known.join(", ")}.`);
}

/** Runs one command line. It never throws. */
export async function run(args: readonly string[], surroundings: Surroundings): Promise<ExitCode> {
  const session = sessionIn(surroundings);
  const { terminal, signal, env } = session;
  try {
    await programFor(session).parseAsync(args, { from: "user" });
    return session.exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.usage;
    if (signal.aborted) return EXIT.interrupted;
    const { message, exitCode } = failureOf(error);
    terminal.note(`error: ${oneLine(message)}`);
    if (env.VERNIER_DEBUG) terminal.note(String((error as Error).stack));
    return exitCode;
  } finally {
    terminal.endProgress();
  }
}
