import { required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { expecting, unify } from "../coerce.ts";
import type { FlavourName } from "../flavours/flavours.ts";
import { textOf } from "../literals.ts";
import { commonOf, type Typed, typedAs } from "../shapes.ts";
import type { Args, Call, Expr, Parameter, Shim, Signature, SqlFunction } from "../tree.ts";
import type { Family } from "../types.ts";

export const refused: Shim = () => undefined;

/** A name that users may call, and the tree that such a call stands for. */
export interface Spelling extends Signature {
  readonly name: string;
  /** One line for the manual. */
  readonly about: string;
  /** The flavours in which the name has this meaning (default: all). */
  readonly flavours?: readonly FlavourName[];
  readonly build: (args: Args) => Expr;
  /** Present if the meaning depends on the arguments' types. A lambda that is not bound yet is undefined. */
  readonly typing?: {
    fit(args: readonly (Expr | undefined)[]): Fit;
    lambdaParameters(index: number, args: readonly (Expr | undefined)[]): Typed[];
    samples(): Expr[];
  };
  /** Whether its value can change from one call to the next, or tells of the engine. No request may call it. */
  readonly isForDefinitions?: boolean;
}

/** `maybe` if the insides of an argument are not known. */
export type Fit = "surely" | "maybe" | "never";

export type Callable = ((...args: Expr[]) => Call) & { readonly definition: SqlFunction };

/** Declares a function. Calling the result builds a type-checked call of it. */
export function define(definition: SqlFunction): Callable {
  const build = (...given: Expr[]): Call => {
    const args = checkArguments(definition, given);
    const { returns } = definition;
    const result = typeof returns === "string" ? returns : returns(args);
    return { kind: "call", ...(typeof result === "string" ? { type: result } : typedAs(result)), fn: definition, args };
  };
  return Object.assign(build, { definition });
}

/** Declares a function that every dialect has under this name, but for those with a shim. */
export function standard(definition: SqlFunction): Callable {
  return define({ ...definition, shims: { others: definition.name, ...definition.shims } });
}

/** A parameter, with `?` if it may be left out and `...` if it repeats. */
type Written = `${Parameter}${"" | "?" | "..."}`;

/** Lets users call `build` by any of the space-separated `names`, in `flavours` or else in all. */
export function spell(
  names: string,
  parameters: readonly Written[],
  about: string,
  build: (...args: Args) => Expr,
  flavours?: readonly FlavourName[],
): Spelling[] {
  const takes = parameters.map((parameter) => parameter.replace(/\W+$/, "") as Parameter);
  const optional = parameters.filter((parameter) => parameter.endsWith("?")).length;
  const variadic = parameters.some((parameter) => parameter.endsWith("..."));
  return names
    .split(" ")
    .map((name) => ({ name, takes, optional, variadic, about, flavours, build: (args) => build(...args) }));
}

/** `spell`, for a table of what only these flavours have. */
export const spellingIn =
  (flavours: readonly FlavourName[]) =>
  (names: string, parameters: readonly Written[], about: string, build: (...args: Args) => Expr): Spelling[] =>
    spell(names, parameters, about, build, flavours);

export function acceptsCount({ takes, optional = 0, variadic }: Signature, count: number): boolean {
  return count >= takes.length - optional && (variadic === true || count <= takes.length);
}

export function checkArguments(signature: Signature & { name: string }, given: readonly Expr[]): Args {
  const { name, takes, optional = 0, variadic } = signature;
  if (!acceptsCount(signature, given.length)) {
    const least = takes.length - optional;
    const wanted = variadic ? `${least} or more` : optional ? `${least} to ${takes.length}` : least;
    throw new Refusal("wrong_arguments", `${name} takes ${wanted} argument(s), but gets ${given.length}.`);
  }
  if (takes[0] === "alike") return unify(given).exprs as Args;
  const checked: readonly Expr[] = given.map((arg, index) => {
    const family = required(takes[Math.min(index, takes.length - 1)]);
    return isFamily(family) ? expecting(family, arg, name) : family === "zone" ? expecting("text", arg, name) : arg;
  });
  return checked as Args;
}

const FAMILIES: readonly Parameter[] = ["any", "boolean", "number", "text", "time"];
const isFamily = (parameter: Parameter): parameter is Family => FAMILIES.includes(parameter);

/** The text of an argument that is read while binding, such as a format. */
export function writtenText(arg: Expr | undefined, what: string): string {
  const written = textOf(arg);
  if (written !== undefined) return written;
  throw new Refusal("wrong_arguments", `${what} must be written out as text.`);
}

export const typeOfFirst = ([first]: Args): Typed => first;
export const typeOfAll = (args: Args): Typed => {
  const { type } = unify(args);
  return type === "unknown" ? { ...commonOf(args), type } : { type };
};
