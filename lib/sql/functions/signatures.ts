// Functions whose types are written as Trino's manual writes them: `array(T), T -> boolean: array(T)`.
import { required } from "../../base/collections.ts";
import { column } from "../build.ts";
import { expecting, unify } from "../coerce.ts";
import { type FlavourName, TRINO_FAMILY } from "../flavours/flavours.ts";
import { lambda, variable } from "../lambdas.ts";
import { textOf } from "../literals.ts";
import {
  commonTyped,
  type Inner,
  insidesOf,
  readType,
  splitTypes,
  type Typed,
  typedAs,
  UNKNOWN,
  withInsides,
} from "../shapes.ts";
import type { Expr, Parameter, Shim, SqlFunction } from "../tree.ts";
import { type DataType, isNumeric, isOpen, isTemporal, typeNamed } from "../types.ts";
import { type Callable, define, type Fit, refused, type Spelling } from "./define.ts";

/** A value, or with `takes` a lambda that gives such a value. A capital letter stands for one type throughout. */
interface Pattern extends Inner {
  readonly takes?: readonly Inner[];
}

interface Written {
  readonly patterns: readonly Pattern[];
  readonly result: Inner;
  readonly optional: number;
  readonly variadic: boolean;
}

type Bindings = Map<string, Typed>;

const readPattern = (text: string) => readType(text, (written) => ({ type: typeNamed(written), written }));
const letterOf = ({ written = "" }: Inner) => (/^[A-Z]$/.test(written) ? written : undefined);

function read(signature: string): Written {
  const [list = "", result] = signature.split(": ");
  const parameters = splitTypes(list);
  const patterns = parameters.map((parameter): Pattern => {
    const [gives, takes] = parameter
      .replace(/\?$|\.\.\.$/, "")
      .split(" -> ")
      .reverse();
    const pattern = readPattern(required(gives));
    return takes ? { ...pattern, takes: splitTypes(takes.replace(/^\((.*)\)$/, "$1")).map(readPattern) } : pattern;
  });
  const optional = parameters.filter((parameter) => parameter.endsWith("?")).length;
  return { patterns, result: readPattern(required(result)), optional, variadic: list.endsWith("...") };
}

function parameterOf({ type, shape, takes }: Pattern): Parameter {
  if (takes) return "lambda";
  if (shape) return shape.kind;
  if (isNumeric(type)) return "number";
  return isTemporal(type) ? "time" : type === "varchar" ? "text" : type === "boolean" ? "boolean" : "any";
}

function fitOf(pattern: Inner, value: Typed, bindings: Bindings): Fit {
  const letter = letterOf(pattern);
  if (letter) bindings.set(letter, commonTyped(bindings.get(letter) ?? { type: "null" }, value));
  if (!pattern.shape) {
    const isOtherKind =
      (isNumeric(pattern.type) && isTemporal(value.type)) || (isTemporal(pattern.type) && isNumeric(value.type));
    return pattern.type === "unknown" || !(value.shape || isOtherKind) ? "surely" : "never";
  }
  if (!value.shape) return isOpen(value.type) ? "maybe" : "never";
  const [wanted, given] = [insidesOf(pattern.shape), insidesOf(value.shape)];
  if (pattern.shape.kind !== value.shape.kind || wanted.length !== given.length) return "never";
  return wanted.map((inner, at) => fitOf(inner, required(given[at]), bindings)).includes("never") ? "never" : "surely";
}

const patternAt = ({ patterns }: Written, index: number) => required(patterns[index] ?? patterns.at(-1));

/** A lambda that is not bound yet is left out. Text that is written out takes the type of what it meets. */
function match(written: Written, args: readonly (Expr | undefined)[]): { fit: Fit; bindings: Bindings } {
  const bindings: Bindings = new Map();
  const fits = args.map((arg, index) => {
    const pattern = patternAt(written, index);
    if (Boolean(pattern.takes) !== (!arg || arg.kind === "lambda")) return "never";
    const yields = textOf(arg) !== undefined && (bindings.get(letterOf(pattern) ?? "")?.type ?? "null") !== "null";
    return !arg || yields ? "surely" : fitOf(pattern, arg, bindings);
  });
  return { bindings, fit: fits.includes("never") ? "never" : fits.includes("maybe") ? "maybe" : "surely" };
}

function filledIn(pattern: Inner, bindings: Bindings): Typed {
  const letter = letterOf(pattern);
  if (letter) return bindings.get(letter) ?? UNKNOWN;
  if (!pattern.shape) return { type: pattern.type };
  return { type: "unknown", shape: withInsides(pattern.shape, (inner) => filledIn(inner, bindings)) };
}

function converted(written: Written, args: readonly Expr[]): Expr[] {
  const { bindings } = match(written, args);
  return args.map((arg, index) => {
    const pattern = patternAt(written, index);
    if (arg.kind === "lambda" && pattern.type === "boolean")
      return { ...arg, args: [expecting("boolean", arg.args[0], "This lambda")] };
    if (textOf(arg) === undefined || !letterOf(pattern)) return arg;
    return required(unify([arg, column("", filledIn(pattern, bindings))]).exprs[0]);
  });
}

const SAMPLE_LETTERS: Bindings = new Map([..."TUKVWSR"].map((letter) => [letter, { type: "bigint" as DataType }]));

function samplesOf({ patterns }: Written): Expr[] {
  return patterns.map((pattern, index) => {
    const typed = filledIn(pattern, SAMPLE_LETTERS);
    const value = column(`${pattern.shape?.kind.charAt(0) ?? "x"}${index > 0 ? index + 1 : ""}`, typed);
    const parameters = pattern.takes?.map((each, at) => variable(`x${at + 1}`, filledIn(each, SAMPLE_LETTERS)));
    return parameters ? lambda(parameters, value) : value;
  });
}

export type Signed = Callable & { readonly signature: string };

/** Declares one of Trino's functions, which has its own name there. Other dialects refuse it unless they have a shim. */
export function signed(name: string, signature: string, more: Partial<SqlFunction> = {}): Signed {
  const written = read(signature);
  const call = define({
    name,
    takes: written.patterns.map(parameterOf),
    optional: written.optional,
    variadic: written.variadic,
    returns: (args) => typedAs(filledIn(written.result, match(written, args).bindings)),
    ...more,
    shims: { trino: name, others: refused, ...more.shims },
  });
  const build = (...args: Expr[]) => call(...converted(written, args));
  return Object.assign(build, { definition: call.definition, signature });
}

/** The same, with how DuckDB writes it. */
export const withDuckdb = (name: string, signature: string, duckdb: Shim | string): Signed =>
  signed(name, signature, { shims: { duckdb } });

/** Lets users call `build` by the `names`, when their arguments fit the signature. */
export function spellSigned(
  names: string,
  signature: string,
  about: string,
  build: (...args: [Expr, Expr, Expr, ...Expr[]]) => Expr,
  flavours: readonly FlavourName[] = TRINO_FAMILY,
): Spelling[] {
  const written = read(signature);
  const { patterns, optional, variadic } = written;
  const typing: Spelling["typing"] = {
    fit: (args) => match(written, args).fit,
    lambdaParameters: (index, args) =>
      (patternAt(written, index).takes ?? []).map((each) => filledIn(each, match(written, args).bindings)),
    samples: () => samplesOf(written),
  };
  const takes = patterns.map(parameterOf);
  return names
    .split(" ")
    .map((name) => ({ name, takes, optional, variadic, about, flavours, typing, build: (args) => build(...args) }));
}

/** Lets users call it by its own name in Trino's flavours, and by the names in `aliases` in others. */
export function offer(fn: Signed, about: string, aliases: Partial<Record<FlavourName, string>> = {}): Spelling[] {
  const byName = new Map([[fn.definition.name, [...TRINO_FAMILY]]]);
  for (const [flavour, names] of Object.entries(aliases))
    for (const name of names.split(" ")) byName.set(name, [...(byName.get(name) ?? []), flavour as FlavourName]);
  const spellings = spellSigned([...byName.keys()].join(" "), fn.signature, about, fn);
  return spellings.map((spelling) => ({ ...spelling, flavours: byName.get(spelling.name) }));
}
