import { required } from "../../base/collections.ts";
import { attempt, detailing, quoted, Refusal } from "../../base/refusal.ts";
import type { Flavour } from "../../sql/flavours/flavours.ts";
import { tokenize } from "../../sql/parse/lexer.ts";
import { foldName } from "../catalog.ts";
import { checkedValue, type Parameter, type Parameters, type ParameterValue, type Scalar } from "../parameters.ts";
import { chosenBranches } from "./branches.ts";

/** A request's values, by folded name. With `"samples"`, a parameter that has no default gets a stand-in. */
export type Given = ReadonlyMap<string, ParameterValue> | "samples";

const HOLE = /\$\{\s*parameters\.([\w.-]+)\s*\}/g;

/** SQL that the flavour's own lexer reads back as exactly this text, so that no value can end its quotes. */
export function textInFlavour(value: string, flavour: Flavour): string {
  const written = [`'${value.replaceAll("'", "''")}'`, `'${value.replace(/['\\]/g, "\\$&")}'`].find((candidate) => {
    const tokens = attempt(() => tokenize(candidate, flavour));
    return Array.isArray(tokens) && tokens.length === 2 && tokens[0]?.kind === "text" && tokens[0].value === value;
  });
  if (written !== undefined) return written;
  throw new Refusal("invalid_value", `${quoted(value)} cannot be written as text in ${flavour.name}'s SQL.`);
}

/** Chooses the branches of a definition's SQL, and puts a literal in each hole that names one of its parameters. */
export function fillTemplate(sql: string, declared: Parameters, given: Given, flavour: Flavour): string {
  const parameterNamed = (name: string): Parameter => {
    if (Object.hasOwn(declared, name)) return required(declared[name]);
    throw new Refusal("unknown_parameter", `The parameter "${name}" is not declared.`, { text: sql });
  };
  const lookUp = (name: string): ParameterValue | undefined => {
    const parameter = parameterNamed(name);
    const value = given === "samples" ? undefined : given.get(foldName(name));
    const taken = value ?? parameter.default ?? (given === "samples" ? parameter.options?.[0] : undefined);
    return taken === undefined ? undefined : checkedValue(name, parameter, taken);
  };
  const valuesOf = (name: string): Scalar[] => {
    const value = lookUp(name);
    if (value !== undefined || given === "samples") return [value ?? []].flat();
    throw new Refusal("missing_parameter", `The parameter "${name}" has no default, so the request must set it.`, {
      hint: `Add "parameters": {"${name}": …}.`,
    });
  };
  const literals = (name: string) =>
    valuesOf(name)
      .map((value) => literal(value, parameterNamed(name), flavour))
      .join(", ") || "NULL";

  const chosen = detailing({ text: sql }, () => chosenBranches(sql, lookUp));
  const tokens = detailing({ text: sql }, () => tokenize(chosen, flavour));
  let [filled, copied] = ["", 0];
  for (const [index, { kind, value, at }] of tokens.entries()) {
    const [hole] = kind === "hole" || kind === "text" ? value.matchAll(HOLE) : [];
    if (!hole) continue;
    const name = required(hole[1]);
    const isAlone = kind === "hole" || (hole[0] === value && valuesOf(name).length !== 1);
    const inText = () => value.replace(HOLE, (_, each: string) => valuesOf(each).join(", ") || "1");
    filled += `${chosen.slice(copied, at)} ${isAlone ? literals(name) : textInFlavour(inText(), flavour)} `;
    copied = required(tokens[index + 1]).at;
  }
  return filled + chosen.slice(copied);
}

function literal(value: Scalar, { type }: Parameter, flavour: Flavour): string {
  const written = String(value);
  if (type === "number") return /^[-+]/.test(written) ? `(${written})` : written;
  if (type !== "date") return textInFlavour(written, flavour);
  return written === "today" ? "CURRENT_DATE" : `DATE ${textInFlavour(written, flavour)}`;
}
