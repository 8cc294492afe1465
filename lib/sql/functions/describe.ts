import { groupBy, required, unique } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import { DIALECTS } from "../dialects/index.ts";
import { DIALECT_NAMES, type DialectName } from "../dialects/names.ts";
import { FLAVOUR_NAMES, type FlavourName } from "../flavours/flavours.ts";
import { printExpr } from "../print/print.ts";
import type { Expr } from "../tree.ts";
import { findAll, isAggregate } from "../walk.ts";
import { type Aggregability, aggregabilityOf } from "./aggregate/aggregability.ts";
import { acceptsCount, type Spelling } from "./define.ts";
import { LIBRARY, meaningsOf } from "./library.ts";
import { sampleCalls } from "./samples.ts";
import { currentDate, currentTimestamp } from "./time/dates.ts";

/** One meaning of a name. A name has several if flavours disagree on it, or if it takes different arguments. */
export interface FunctionDescription {
  name: string;
  aliases: string[];
  category: string;
  description: string;
  flavours: FlavourName[];
  /** `?` marks one that may be left out, and `...` one that repeats. */
  parameters: string[];
  /** A type, or `argument` if that depends on the arguments. */
  returns: string;
  aggregability: Aggregability["aggregability"] | null;
  example: string;
  /** The example in each dialect, or null where it is refused. Absent if it never reaches the engine. */
  translations?: Record<DialectName, string | null>;
}

let descriptions: readonly FunctionDescription[] | undefined;

/** Worked out once, by trying each function on every type and printing it in every dialect. */
export function describeFunctions(): readonly FunctionDescription[] {
  descriptions ??= Object.entries(LIBRARY).flatMap(([category, spellings]) =>
    [...groupBy(spellings, ({ takes }) => takes).values()].map((names) => describe(category, names)),
  );
  return descriptions;
}

function describe(category: string, spellings: readonly Spelling[]): FunctionDescription {
  const spelling = required(spellings[0]);
  const { name, about, takes, optional = 0, variadic } = spelling;
  const calls = sampleCalls(spelling, takes.length + Number(variadic));
  const refusals = ({ result }: { result: Expr }) =>
    Object.values(translationsOf(result) ?? {}).filter((sql) => !sql).length;
  // A dialect may refuse a function for only some types.
  const { args, result } = required(calls.toSorted((a, b) => refusals(a) - refusals(b))[0]);
  const [type, ...otherTypes] = unique(calls.map((call) => call.result.type));
  const aggregates = findAll(result, isAggregate);
  const counts = [0, 1, 2, 3, 4, 5, 6, 7].filter((count) => acceptsCount(spelling, count));
  const isFirst = (each: Spelling, flavour: FlavourName, count: number) =>
    meaningsOf(each.name, flavour).find(
      (other) => other === each || (!each.typing && !other.typing && acceptsCount(other, count)),
    ) === each;
  const hasIt = (flavour: FlavourName) =>
    spellings.some((each) => counts.some((count) => isFirst(each, flavour, count)));
  return {
    name,
    aliases: spellings.slice(1).map((each) => each.name),
    category,
    description: about,
    flavours: FLAVOUR_NAMES.filter(hasIt),
    parameters: takes.map((parameter, index) =>
      variadic && index === takes.length - 1
        ? `${parameter}...`
        : index >= takes.length - optional
          ? `${parameter}?`
          : parameter,
    ),
    returns: otherTypes.length > 0 ? "argument" : required(type),
    aggregability: aggregates.length > 0 ? aggregabilityOf(aggregates).aggregability : null,
    example: `${name}(${args.map((arg) => printExpr(arg, arg.kind === "lambda" ? DIALECTS.trino : DIALECTS.duckdb)).join(", ")})`,
    translations: translationsOf(result),
  };
}

function translationsOf(expr: Expr): FunctionDescription["translations"] {
  const isClock = expr.kind === "call" && [currentDate.definition, currentTimestamp.definition].includes(expr.fn);
  if (isClock || expr.type === "interval") return undefined;
  const whole = expr.kind === "call" && expr.fn.needsWindow ? { ...expr, over: { partitionBy: [] } } : expr;
  const printed = DIALECT_NAMES.map((name) => {
    const sql = attempt(() => printExpr(whole, DIALECTS[name]));
    return [name, sql instanceof Refusal ? null : sql];
  });
  return Object.fromEntries(printed);
}
