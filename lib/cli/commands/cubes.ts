import type { Command } from "commander";
import type { VernierClient } from "../../client/client.ts";
import type { BuildSettings, Cube } from "../../client/types.ts";
import { counted } from "../../display/counted.ts";
import { EXIT, usageFailure } from "../failures.ts";
import { type Columns, type OutputFlags, withOutputOptions, writeList } from "../output/destination.ts";
import { harmlessLines, json } from "../output/text.ts";
import type { Session } from "../session.ts";
import { type Needs, type TargetFlags, urlOf, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";
import { wholeNumber } from "../values.ts";

interface BuildFlags extends TargetFlags, OutputFlags, BuildSettings {
  all?: boolean;
  wait: boolean;
}

const NEEDS: Needs = { current: true, state: "kept" };

const COLUMNS: Columns<Cube> = {
  name: ({ name }) => name,
  state: ({ state }) => state,
  serving: ({ serving }) => serving,
  rows: ({ rows }) => rows,
  as_of: ({ asOf }) => asOf,
  next_build: ({ nextBuildAt }) => nextBuildAt,
  reason: ({ error, reason }) => error ?? reason,
};

export function addCubes(program: Command, session: Session): void {
  const { signal } = session;
  const cubes = program.command("cubes").description("List, build and suggest cubes");

  const list = cubes
    .command("list", { isDefault: true })
    .description("The cubes, with their states; this is the default");
  withTargetOptions(withOutputOptions(list)).action((flags: TargetFlags & OutputFlags) =>
    withClient(session, flags, NEEDS, async (client) =>
      writeList(session, flags, await client.cubes({ signal }), COLUMNS),
    ),
  );

  const build = cubes
    .command("build")
    .description("Build cubes, and wait for them")
    .argument("[cubes...]", "their names")
    .option("--all", "every valid cube")
    .option("--full", "build all of each, even if it has a lookback")
    .option("--start-time <date>", "build again from this date on")
    .option("--no-wait", "with --url: only ask for the builds");
  withTargetOptions(withOutputOptions(build)).action(async (named: string[], flags: BuildFlags) => {
    if (named.length > 0 === Boolean(flags.all)) throw usageFailure("Name the cubes to build, or pass --all.");
    if (!flags.wait && urlOf(session, flags, NEEDS) === undefined)
      throw usageFailure("--no-wait needs --url: a local build ends with the command.");
    const built = await withClient(session, flags, NEEDS, (client) => buildAll(session, client, named, flags));
    if (built.some(({ state }) => state === "failed")) session.exitCode = EXIT.failed;
    await writeList(session, flags, built, COLUMNS);
  });

  const suggest = cubes
    .command("suggest")
    .description("Print, as a native file, the cubes that would have answered recent queries")
    .option("--days <number>", "how far to look back (default: 7)", wholeNumber())
    .option("--json", "print the API's answer");
  withTargetOptions(suggest).action((flags: TargetFlags & { days?: number; json?: boolean }) =>
    printSuggestions(session, flags),
  );
}

async function buildAll(
  { terminal, signal }: Session,
  client: VernierClient,
  named: string[],
  flags: BuildFlags,
): Promise<Cube[]> {
  const { full, startTime } = flags;
  // A misspelt name is found before anything is built.
  const chosen = flags.all
    ? (await client.cubes({ signal })).filter(({ status }) => status === "valid")
    : await Promise.all(named.map((name) => client.cube(name, { signal })));
  const onProgress = ({ name, build }: Cube) =>
    terminal.progress(`Building ${name}: ${counted(build?.statementsDone ?? 0, "statement")} done`);
  const built: Cube[] = [];
  for (const { name } of chosen)
    built.push(
      await client[flags.wait ? "buildCube" : "startBuild"](name, { full, startTime }, { signal, onProgress }),
    );
  return built;
}

async function printSuggestions(
  session: Session,
  flags: TargetFlags & { days?: number; json?: boolean },
): Promise<void> {
  const { terminal, signal } = session;
  const answer = await withClient(session, flags, NEEDS, (client) =>
    client.suggestCubes({ days: flags.days }, { signal }),
  );
  if (flags.json) return terminal.printLines([json(answer, 2)]);
  const { suggestions, queriesSeen } = answer;
  const seen = counted(queriesSeen, "recent query", "recent queries");
  if (suggestions.length === 0) return terminal.note(`There is no cube to suggest from ${seen}.`);
  const { Document } = await import("yaml");
  const file = new Document({ vernier: 1, cubes: [] });
  for (const { definition, queries, savedBytes } of suggestions) {
    const cube = file.createNode(definition);
    cube.commentBefore = ` Would have answered ${queries} of ${seen}${savedBytes ? `, which scanned ${counted(savedBytes, "byte")}` : ""}.`;
    file.addIn(["cubes"], cube);
  }
  await terminal.print(harmlessLines(file.toString()));
}
