import { type Command, Option } from "commander";
import { rowsOf } from "../../client/result.ts";
import type { AnalysisRequest, Cell, Page, Row } from "../../client/types.ts";
import { counted } from "../../display/counted.ts";
import { Failure, usageFailure } from "../failures.ts";
import { formatOf, type OutputFlags, withOutputOptions } from "../output/destination.ts";
import { batchOf, PAGE_SIZE, waitingIn, writeResult } from "../output/results.ts";
import type { Batch } from "../output/rows.ts";
import { roughly, signedPercent } from "../output/text.ts";
import type { Session } from "../session.ts";
import { type TargetFlags, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";
import { names, number } from "../values.ts";

type Passed =
  | "metrics"
  | "startTime"
  | "endTime"
  | "statsEngine"
  | "dimension"
  | "segment"
  | "activationMetric"
  | "exposureQuery"
  | "datasource"
  | "entity"
  | "attributionModel";

interface AnalyzeFlags extends TargetFlags, OutputFlags, Pick<AnalysisRequest, Passed> {
  variations: string[];
  weights?: number[];
  cuped?: boolean;
  cupedDays?: number;
  sequential?: boolean;
  sequentialUnits?: number;
  correction?: AnalysisRequest["pValueCorrection"];
  goals?: string[];
  alpha?: number;
  effect?: number;
  power?: number;
  cache: boolean;
}

/** Below this, the split is too far from the weights to be chance. */
const LEAST_SRM_P_VALUE = 0.001;

export function addAnalyze(program: Command, session: Session): void {
  const command = program
    .command("analyze")
    .alias("analyse")
    .description("Analyse an A/B test")
    .argument("<experiment>", "its id in the exposures")
    .requiredOption("--metrics <a,b>", "what to measure", names)
    .requiredOption("--variations <a,b>", "their ids, the baseline first", names)
    .requiredOption("--start-time <time>", "the first date or time of exposure, included")
    .requiredOption("--end-time <time>", "the last one, included")
    .option("--weights <a,b>", "the intended split (default: even)", (text) => names(text).map(number))
    .addOption(
      new Option("--stats-engine <name>", "by default the project's, or bayesian").choices(["bayesian", "frequentist"]),
    )
    .option("--dimension <id>", "break the result down by a dimension, exp:<column>, pre:date or pre:activation")
    .option("--segment <id>", "only the units of this segment")
    .option("--activation-metric <id>", "only the units that reach this metric")
    .option("--exposure-query <id>", "needed only where there are several")
    .option("--datasource <id>", "needed only where there are several")
    .option("--entity <name>", "what identifies the unit in the rows of simple and ratio metrics")
    .option("--cuped", "reduce variance by each unit's values before its exposure")
    .option("--no-cuped", "do not, whatever the project's default is")
    .addOption(
      new Option("--cuped-days <days>", "how many days of those (default: 14)")
        .argParser(number)
        .implies({ cuped: true }),
    )
    .addOption(
      new Option("--sequential", "frequentist intervals that hold however often you look").implies({
        statsEngine: "frequentist",
      }),
    )
    .addOption(
      new Option("--sequential-units <units>", "where those are narrowest (default: 5000)")
        .argParser(number)
        .implies({ sequential: true, statsEngine: "frequentist" }),
    )
    .addOption(
      new Option("--correction <method>", "correct p-values for multiple tests")
        .choices(["none", "holm-bonferroni", "benjamini-hochberg"])
        .implies({ statsEngine: "frequentist" }),
    )
    .option("--goals <a,b>", "the metrics that are corrected (default: all)", names)
    .addOption(
      new Option("--alpha <level>", "the threshold for p-values (default: 0.05)")
        .argParser(number)
        .implies({ statsEngine: "frequentist" }),
    )
    .option("--effect <change>", "add the units needed to find this relative change, such as 0.05", number)
    .option("--power <chance>", "the chance of finding it (default: 0.8)", number)
    .addOption(
      new Option("--attribution-model <name>", "experimentDuration makes conversion windows last to the end").choices([
        "firstExposure",
        "experimentDuration",
      ]),
    )
    .option("--no-cache", "reuse no earlier result");
  withTargetOptions(withOutputOptions(command)).action(async (experimentId: string, flags: AnalyzeFlags) => {
    const request = requestOf(experimentId, flags);
    const warnings = new Set<string>();
    let isUnmatched = false;
    const toBatch = (page: Page) => {
      isUnmatched ||= hasNotice(page, "no_exposures");
      const rows = rowsOf(page);
      for (const warning of rows.flatMap(warningsOf)) warnings.add(warning);
      return formatOf(flags) === "table" ? summary(rows, request, hasNotice(page, "defaults_applied")) : batchOf(page);
    };
    await withClient(session, flags, { current: true }, (client) =>
      writeResult(session, flags, client.analyze(request, waitingIn(session)), toBatch),
    );
    for (const warning of warnings) session.terminal.note(`warning: ${warning}`);
    if (isUnmatched) throw new Failure("There is nothing to compare, as no exposure matched.");
  });
}

/** A server of an earlier release sends no notices. */
const hasNotice = ({ notices }: Partial<Page>, wanted: string) => notices?.some(({ code }) => code === wanted) ?? false;

function requestOf(experimentId: string, flags: AnalyzeFlags): AnalysisRequest {
  const { metrics, variations, weights, startTime, endTime, statsEngine } = flags;
  const { dimension, segment, activationMetric, exposureQuery, datasource, entity } = flags;
  if (weights && weights.length !== variations.length)
    throw usageFailure("--weights needs one number for each variation.");
  if (flags.power !== undefined && flags.effect === undefined) throw usageFailure("--power needs --effect.");
  return {
    ...{ experimentId, metrics, startTime, endTime, statsEngine },
    ...{ dimension, segment, activationMetric, exposureQuery, datasource, entity },
    variations: variations.map((id, at) => ({ id, weight: weights?.[at] })),
    regressionAdjustmentEnabled: flags.cuped,
    regressionAdjustmentDays: flags.cupedDays,
    sequentialTestingEnabled: flags.sequential,
    sequentialTestingTuningParameter: flags.sequentialUnits,
    attributionModel: flags.attributionModel,
    pValueCorrection: flags.correction,
    pValueThreshold: flags.alpha,
    goalMetrics: flags.goals,
    power: flags.effect === undefined ? undefined : { effect: flags.effect, target: flags.power },
    useCache: flags.cache,
    pageSize: PAGE_SIZE,
  };
}

function warningsOf({ srm_p_value: srm, multiple_exposures: multiples, dimension }: Row): string[] {
  const among = dimension === null ? "" : ` for ${JSON.stringify(dimension)}`;
  return [
    typeof srm === "number" &&
      srm < LEAST_SRM_P_VALUE &&
      `The split${among} is far from the weights (p = ${srm.toPrecision(2)}). Distrust the result.`,
    Number(multiples) > 0 && `Left out: ${counted(Number(multiples), "unit")} seen in more than one variation.`,
  ].filter((warning) => warning !== false);
}

/** What a person reads first. The other formats have every column. */
function summary(
  rows: readonly Row[],
  { dimension, statsEngine, pValueThreshold, power }: AnalysisRequest,
  hasDefaults: boolean,
): Batch {
  const shown = (value: Cell | undefined, show: (value: number) => string) =>
    typeof value === "number" ? show(value) : String(value ?? "");
  // Without a comparison, the API's uplift of 0 would read as a finding.
  const ifCompared = (show: (row: Row) => string) => (row: Row) =>
    row.stats_error === null && row.uplift !== null ? show(row) : "";
  const isFrequentist = statsEngine === "frequentist" || rows.some((row) => row.p_value !== null);
  const isCorrected = rows.some((row) => row.p_value_adjusted !== undefined);
  const adjusted = (row: Row, name: string) =>
    typeof row.p_value_adjusted === "number" ? row[`${name}_adjusted`] : row[name];
  // The project may have a threshold of its own, which its notice then states.
  const level =
    isFrequentist && hasDefaults && !pValueThreshold ? "" : `${roughly(100 - 100 * (pValueThreshold ?? 0.05))}% `;
  const interval = (row: Row) => {
    const [low, high] = [adjusted(row, "ci_low"), adjusted(row, "ci_high")];
    return low === null ? "unbounded" : `${shown(low, signedPercent)} to ${shown(high, signedPercent)}`;
  };
  const figures: Record<string, (row: Row) => string> = {
    users: ({ users }) => shown(users, roughly),
    mean: ({ mean }) => shown(mean, roughly),
    uplift: ifCompared(({ uplift }) => shown(uplift, signedPercent)),
    [`${level}interval`]: ifCompared(interval),
    ...(isFrequentist
      ? {
          [isCorrected ? "adjusted p-value" : "p-value"]: ifCompared((row) =>
            shown(adjusted(row, "p_value"), (p) => p.toPrecision(2)),
          ),
        }
      : { "chance to win": ifCompared((row) => shown(row.chance_to_beat_control, (p) => `${(100 * p).toFixed(1)}%`)) }),
    ...(power && {
      "units needed": (row: Row) => shown(row.units_needed, roughly),
      power: (row: Row) => shown(row.power, (chance) => `${(100 * chance).toFixed(0)}%`),
    }),
  };
  const keys = ["metric", ...(dimension === undefined ? [] : ["dimension"]), "variation"];
  return {
    headings: [
      ...keys.map((name) => ({ name })),
      ...Object.keys(figures).map((name) => ({ name, isNumeric: true })),
      { name: "" },
    ],
    rows: rows.map((row) => [
      ...keys.map((key) => row[key] ?? "∅"),
      ...Object.values(figures).map((figureOf) => figureOf(row)),
      row.stats_error === null ? "" : "too little data to compare",
    ]),
  };
}
