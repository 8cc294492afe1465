import { attempt, Refusal } from "../../base/refusal.ts";
import { column } from "../build.ts";
import { number, text } from "../literals.ts";
import type { Expr, Parameter } from "../tree.ts";
import type { DataType } from "../types.ts";
import { checkArguments, type Spelling } from "./define.ts";
import { interval } from "./time/intervals.ts";

const columns = (name: string, ...types: DataType[]) => types.map((type) => column(name, type));

/** Arguments for each kind of parameter, the most usual first. */
export const SAMPLES: Partial<Record<Parameter, readonly Expr[]>> = {
  any: columns("x", "varchar", "double", "timestamp"),
  alike: columns("x", "double", "varchar"),
  boolean: columns("condition", "boolean"),
  number: [...columns("n", "bigint", "double"), number("1")],
  text: [...columns("s", "varchar"), text("a"), text("monday")],
  time: columns("t", "timestamp", "date"),
  span: [...columns("t", "timestamp"), ...columns("n", "bigint"), interval(text("day"), number("1"))],
  unit: [text("month")],
  zone: [text("Europe/Paris")],
  format: ["yyyy-MM-dd", "%Y-%m-%d"].map(text),
  path: ["$.a", "a"].map(text),
  fraction: [number("0.9")],
  flags: ["i", "NFC"].map(text),
};

/** What the spelling builds from each list of sample arguments that it accepts. */
export function sampleCalls(spelling: Spelling, count: number, samples = SAMPLES): { args: Expr[]; result: Expr }[] {
  let lists: Expr[][] = [spelling.typing?.samples().slice(0, count) ?? []];
  for (let index = 0; index < count && !spelling.typing; index++) {
    const all = samples[spelling.takes[Math.min(index, spelling.takes.length - 1)] ?? "any"] ?? [];
    // With every choice for each of many parameters, there would be thousands of lists.
    const choices = count > 4 && index > 1 ? [...all.slice(0, 1), ...all.slice(1).slice(-1)] : all;
    const renamed = choices.map((arg) =>
      arg.kind === "column" && index > 0 ? { ...arg, name: `${arg.name}${index + 1}` } : arg,
    );
    lists = lists.flatMap((list) => renamed.map((arg) => [...list, arg]));
  }
  return lists.flatMap((args) => {
    const result = attempt(() => spelling.build(checkArguments(spelling, args)));
    return result instanceof Refusal ? [] : [{ args, result }];
  });
}
