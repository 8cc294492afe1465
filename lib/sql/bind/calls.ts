import { didYouMean, Refusal } from "../../base/refusal.ts";
import { type FlavourName, TRINO_FAMILY } from "../flavours/flavours.ts";
import { acceptsCount, type Spelling, standard } from "../functions/define.ts";
import { flavoursWith, functionNames, meaningsOf } from "../functions/library.ts";
import { textOf } from "../literals.ts";
import { describeType } from "../shapes.ts";
import type { Call, Expr } from "../tree.ts";
import { flavourHint } from "./flavour-hints.ts";

/** Tells of a call that some engine may lack. A deployment, which knows its engine, says whether that matters. */
export class CallNotice extends Refusal {
  constructor(
    readonly call: Call,
    /** Whether the library knows the function. */
    readonly isKnown: boolean,
    readonly written: string,
    message: string,
    details: Refusal["details"],
  ) {
    super("unknown_function", message, details);
  }
}

export const CHECK_THE_ENGINE = "Check that the engine has it.";

/** The meanings that take so many arguments. Without any, the first that has no signature gives the complaint. */
export function candidatesFor(name: string, flavour: FlavourName, count: number): readonly Spelling[] {
  const meanings = meaningsOf(name, flavour);
  const counted = meanings.filter((spelling) => acceptsCount(spelling, count));
  return counted.length > 0 ? counted : meanings.filter(({ typing }) => !typing).slice(0, 1);
}

/** A signature that the arguments are known to fit comes first, and one that they only may fit comes last. */
export function chooseSpelling(
  candidates: readonly Spelling[],
  args: readonly (Expr | undefined)[],
): Spelling | undefined {
  const fitting = (wanted: string) => candidates.find(({ typing }) => typing?.fit(args) === wanted);
  const plain = args.includes(undefined) ? undefined : candidates.find(({ typing }) => !typing);
  return fitting("surely") ?? plain ?? fitting("maybe");
}

/** A call that goes to the engine as it is written, and the notice of that. */
export function uncheckedCall(
  name: string,
  args: readonly Expr[],
  flavour: FlavourName,
  place: Refusal["details"],
): CallNotice {
  const call = standard({ name, takes: ["any"], optional: 1, variadic: true, returns: "unknown" })(...args);
  const what =
    meaningsOf(name, flavour).length > 0 ? `is in the library, but not for ${typesOf(args)}` : "is not in the library";
  const message = `The function "${name}" ${what}, so it goes to the engine unchecked.`;
  const hint = flavourHint(flavoursWith(name), flavour) ?? CHECK_THE_ENGINE;
  return new CallNotice(call, false, name, message, { ...place, hint });
}

/** Trino has no such part, so whoever wrote it had another warehouse in mind, and each counts the days its own way. */
export function doubtAbout(
  name: string,
  [unit]: readonly Expr[],
  flavour: FlavourName,
  place: Refusal["details"],
): Refusal | undefined {
  if (name !== "date_part" || textOf(unit)?.toLowerCase() !== "dayofweek" || !TRINO_FAMILY.includes(flavour))
    return undefined;
  const message = "DAYOFWEEK is taken to run from Monday, 1. In BigQuery and Spark, 1 is Sunday; in Snowflake, 0 is.";
  return new Refusal("other_flavour", message, {
    ...place,
    hint: flavourHint(["bigquery", "snowflake", "spark"], flavour),
  });
}

/** Why a request cannot have this call. */
export function unknownFunction(
  name: string,
  args: readonly Expr[],
  flavour: FlavourName,
  spelling?: Spelling,
): Refusal {
  if (spelling) return new Refusal("unknown_function", `Only a definition may call the function "${name}".`);
  if (meaningsOf(name, flavour).length > 0)
    return new Refusal("wrong_arguments", `${name} cannot take ${typesOf(args)}.`, {
      hint: "GET /v1/functions lists what it takes.",
    });
  const hint = didYouMean(name, functionNames(flavour), "Only a definition may call functions outside the library.");
  return new Refusal("unknown_function", `Unknown function "${name}".`, { hint });
}

const typesOf = (args: readonly Expr[]) =>
  `(${args.map((arg) => (arg.kind === "lambda" ? "lambda" : describeType(arg))).join(", ")})`;
