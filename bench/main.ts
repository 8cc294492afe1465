import { Command, InvalidArgumentError } from "commander";
import { measureClients } from "./clients/measure.ts";
import { measureCompileTime } from "./compile/against-peers.ts";
import { measureWideRequest } from "./compile/wide-request.ts";
import { measureCubes } from "./cubes/measure.ts";
import { measureExperiments } from "./experiments/measure.ts";
import { printMachine } from "./harness/machine.ts";
import { fail, progress } from "./harness/report.ts";
import type { Settings } from "./harness/settings.ts";
import { measureLimits } from "./limits/measure.ts";
import { measureQueries, sectionsOf } from "./queries/measure.ts";
import { measureResults } from "./results/measure.ts";
import { measureCatalogSize } from "./startup/catalog-size.ts";
import { measureColdStart } from "./startup/cold-start.ts";
import { measureOnTrino, TRINO_PARTS, TRINO_QUERIES } from "./trino/measure.ts";
import { DEFAULT_ROWS, QUERIES } from "./workload.ts";

type Section = (settings: Settings) => Promise<void>;

interface Flags {
  rows: number;
  repeats: number;
  limit: number;
  only?: RegExp;
  skipPeers?: boolean;
  sql?: boolean;
}

const SECTIONS: Record<string, Section> = {
  compile: measureCompileTime,
  wide: measureWideRequest,
  catalog: measureCatalogSize,
  "cold-start": measureColdStart,
  cubes: measureCubes,
  clients: measureClients,
  experiments: measureExperiments,
  results: measureResults,
  limits: measureLimits,
};

const NAMES = `Sections: trino, sql, http, scans, ${Object.keys(SECTIONS).join(", ")}
Parts of trino: ${TRINO_PARTS.join(", ")}; one query is trino-hive-median
Groups of queries: cumulative, distinct, other
Queries: ${QUERIES.map(({ name }) => name).join(", ")}`;

function wholeNumberFrom(least: number): (text: string) => number {
  return (text) => {
    if (Number.isSafeInteger(Number(text)) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number, at least ${least}.`);
  };
}

function pattern(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
}

const program = new Command("npm run bench --")
  .description(
    "Measures Vernier against its targets. Unequal answers and errors fail the run; a missed target does not.",
  )
  .option("--rows <count>", "orders in the fact table", wholeNumberFrom(10_000), DEFAULT_ROWS)
  .option("--repeats <count>", "timed runs of each query and cold start", wholeNumberFrom(1), 15)
  .option("--limit <seconds>", "time limit of one run, and of one contender's repeats", wholeNumberFrom(1), 30)
  .option("--only <regex>", "the sections, groups or queries to run, by name", pattern)
  .option("--skip-peers", "leave out MetricFlow and Cube")
  .option("--sql", "print each query's statements")
  .addHelpText("after", `\n${NAMES}`)
  .parse();

const { rows, repeats, limit, only, skipPeers, sql } = program.opts<Flags>();
const settings: Settings = {
  rows,
  repeats,
  limitMs: limit * 1000,
  withPeers: !skipPeers,
  printSql: sql === true,
  picks: (...names) => !only || names.some((name) => only.test(name)),
};

const picked = Object.entries(SECTIONS).filter(([name]) => settings.picks(name));
if (QUERIES.some((query) => sectionsOf(query, settings).length > 0)) picked.unshift(["queries", measureQueries]);
const onTrino = TRINO_PARTS.flatMap((part) => [part, ...TRINO_QUERIES.map(({ name }) => `${part}-${name}`)]);
if (settings.picks("trino", ...onTrino)) picked.unshift(["trino", measureOnTrino]);
if (picked.length === 0) program.error(`error: --only ${only} matches nothing.\n${NAMES}`);

process.env.AWS_EC2_METADATA_DISABLED = "true";
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
// Exiting, unlike dying of the signal, removes the scratch folders.
process.once("SIGINT", () => process.exit(130));

printMachine(settings);
for (const [name, measure] of picked) {
  progress(name);
  await measure(settings).catch((error) => fail(name, error));
}
// A section that failed may have left a server or a compiler running. Compilers end when their input closes.
process.stdout.write("", () => process.exit());
