import { type Command, InvalidArgumentError } from "commander";
import { usageFailure } from "./failures.ts";
import { jsonObjectIn, names, wholeNumber } from "./values.ts";

export interface QuestionFlags {
  total?: boolean;
  subtotal?: string[][];
  compare?: string;
  top?: number;
  topOf?: string;
  topBy?: string;
  other?: string;
  adHocMetric?: object[];
  adHocDimension?: object[];
  fillGaps?: boolean;
  exactRange?: boolean;
  explore?: string;
  parameter?: Record<string, string | string[]>;
  weekStart?: string;
  fiscalYearStart?: number;
}

export function withQuestionOptions(command: Command): Command {
  return command
    .option("--total", "add the grand total")
    .option("--subtotal <a,b>", "add a total for each value of these group-bys; may be repeated", subtotals)
    .option("--compare <offset>", 'add each metric as it was this long before, such as "1 year"')
    .option("--top <count>", "keep the first values of a group-by, ranked by a metric", wholeNumber())
    .option("--top-of <dimension>", "that group-by (default: the last that is not metric_time)")
    .option("--top-by <metric>", "that metric (default: the first)")
    .option("--other <label>", "with --top, make one group of the rest")
    .option(
      "--ad-hoc-metric <name=sql>",
      "a formula over metrics, or any ad-hoc metric as JSON; may be repeated",
      defined({ type: "derived" }),
    )
    .option("--ad-hoc-dimension <name=sql>", "an expression over dimensions; may be repeated", defined({}))
    .option("--fill-gaps", "add a row for each period that has none")
    .option("--week-start <weekday>", "the day on which weeks start (default: the project's, or monday)")
    .option("--fiscal-year-start <month>", "the number of the month in which fiscal years start", wholeNumber(12))
    .option("--exact-range", "do not widen --start-time and --end-time to whole periods")
    .option("--explore <name>", "the explore to run in (default: that of the first metric)")
    .option("--parameter <name=value>", "a parameter's value; may be repeated, also for a list", parameters);
}

/** The request's fields: lists, which add to those of a file, and values, which replace them. */
export function questionOf(flags: QuestionFlags & { metrics?: string[]; groupBy?: string[] }) {
  const { total, subtotal = [], compare, fillGaps, exactRange, weekStart, fiscalYearStart, explore } = flags;
  const totals = total ? [...subtotal, []] : subtotal;
  return {
    lists: {
      totals: totals.length > 0 ? totals : undefined,
      adHocMetrics: flags.adHocMetric,
      adHocDimensions: flags.adHocDimension,
    },
    values: {
      top: topOf(flags),
      compare: compare === undefined ? undefined : { offset: compare },
      fillGaps,
      exactRange,
      explore,
      weekStart,
      fiscalYearStart,
    },
  };
}

function topOf({ top: count, topOf, topBy, other, metrics, groupBy }: Parameters<typeof questionOf>[0]) {
  if (count === undefined) {
    if ((topOf ?? topBy ?? other) === undefined) return undefined;
    throw usageFailure("--top-of, --top-by and --other need --top.");
  }
  const dimension = topOf ?? groupBy?.findLast((name) => !/^metric_time(__|$)/i.test(name));
  const by = topBy ?? metrics?.[0];
  if (dimension === undefined || by === undefined)
    throw usageFailure("--top needs a group-by and a metric. Name them with --top-of and --top-by.");
  return { dimension, by, count, other };
}

const subtotals = (text: string, earlier: string[][] = []): string[][] => [...earlier, names(text)];

function parameters(text: string, earlier: QuestionFlags["parameter"] = {}): QuestionFlags["parameter"] {
  const [, name, value] = /^([\w.-]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError("Expected name=value.");
  return { ...earlier, [name]: Object.hasOwn(earlier, name) ? [earlier[name] ?? [], value].flat() : value };
}

function defined(settings: object): (text: string, earlier?: object[]) => object[] {
  return (text, earlier = []) => {
    const [, name, sql] = /^\s*([^\s={][^=]*?)\s*=(.+)$/s.exec(text) ?? [];
    const definition = sql === undefined ? jsonObjectIn(text) : { name, ...settings, sql };
    if (!definition) throw new InvalidArgumentError("Expected name=SQL, or a JSON object.");
    return [...earlier, definition];
  };
}
