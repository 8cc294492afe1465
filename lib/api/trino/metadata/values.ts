import { cached, required } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { CellValue } from "../../../service/queries/cell-values.ts";
import type { Call, Cast, Column, Expr, Literal, Operation, Operator } from "../../../sql/tree.ts";
import { isNumeric, isTemporal } from "../../../sql/types.ts";
import { likeMatcher } from "./like.ts";

/** One row of each relation, by its alias. */
export type Row = Readonly<Record<string, Readonly<Record<string, CellValue | undefined>> | undefined>>;

/** Works on a group of rows, which outside an aggregate is one row. */
export type Evaluator = (rows: readonly Row[]) => CellValue;

type Known = NonNullable<CellValue>;

export const overMetadata = (construct: string): Refusal =>
  new Refusal("unsupported", `${construct} is not supported over the tables of metadata.`);

export function compareValues(a: Known, b: Known): number {
  return a < b ? -1 : Number(a > b);
}

/** Each gives NULL if any argument is NULL. */
const STRICT: Partial<Record<Operator | (string & {}), (a: Known, b: Known) => CellValue>> = {
  "=": (a, b) => a === b,
  "<>": (a, b) => a !== b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "+": (a, b) => Number(a) + Number(b),
  "-": (a, b) => Number(a) - Number(b),
  "||": (a, b) => bounded(`${a}${b}`),
  not: (a) => !a,
  lower: (a) => String(a).toLowerCase(),
  upper: (a) => String(a).toUpperCase(),
  length: (a) => [...String(a)].length,
  starts_with: (a, b) => String(a).startsWith(String(b)),
};

const unless = (values: CellValue[], otherwise: boolean) => (values.includes(null) ? null : otherwise);

const LENIENT: Partial<Record<Operator | (string & {}), (values: CellValue[]) => CellValue>> = {
  and: (values) => !values.includes(false) && unless(values, true),
  or: (values) => values.includes(true) || unless(values, false),
  in: ([a = null, ...list]) => (a === null ? null : list.includes(a) || unless(list, false)),
  "is null": ([a]) => a === null,
  "is not null": ([a]) => a !== null,
  "is distinct from": ([a, b]) => a !== b,
  coalesce: (values) => values.find((value) => value !== null) ?? null,
  nullif: ([a = null, b]) => (a === b ? null : a),
};

const AGGREGATES: Partial<Record<string, (values: Known[]) => CellValue>> = {
  count: (values) => values.length,
  min: (values) => values.sort(compareValues)[0] ?? null,
  max: (values) => values.sort(compareValues).at(-1) ?? null,
};

const LONGEST_TEXT = 100_000;

function bounded(text: string): string {
  if (text.length <= LONGEST_TEXT) return text;
  throw new Refusal("limit_exceeded", `A text over the tables of metadata may have ${LONGEST_TEXT} characters.`);
}

/** Refuses at once what it cannot compute, whether or not there are rows. */
export function evaluatorOf(expr: Expr): Evaluator {
  switch (expr.kind) {
    case "literal": {
      const value = literalValue(expr);
      return () => value;
    }
    case "column":
      return columnOf(expr);
    case "cast":
      return castOf(expr);
    case "case":
      return caseOf(expr.args.map(evaluatorOf));
    case "subquery":
      throw overMetadata("A subquery in an expression");
    case "lambda":
    case "variable":
      throw overMetadata("A lambda");
    default:
      return expr.kind === "call" && expr.fn.aggregate ? aggregateOf(expr) : functionOf(expr);
  }
}

const columnOf =
  ({ table = "", name }: Column): Evaluator =>
  ([row]) =>
    row?.[table]?.[name] ?? null;

function literalValue({ type, value }: Literal): CellValue {
  if (value === null) return null;
  if (isTemporal(type)) throw overMetadata("A date or a time");
  if (!isNumeric(type)) return type === "boolean" ? value === "true" : value;
  if (String(Number(value)) === value) return Number(value);
  throw overMetadata(`The number ${value}`);
}

function castOf({ type, args: [operand] }: Cast): Evaluator {
  const value = evaluatorOf(operand);
  if (operand.type === "null" || (operand.type === "bigint" && isNumeric(type))) return value;
  if (type !== "varchar") throw overMetadata(`A cast to ${type.toUpperCase()}`);
  return (rows) => value(rows)?.toString() ?? null;
}

const caseOf =
  (parts: readonly Evaluator[]): Evaluator =>
  (rows) => {
    const chosen = parts.findIndex((part, at) => at % 2 === 0 && (at === parts.length - 1 || part(rows) === true));
    return chosen < 0 ? null : required(parts[chosen + 1] ?? parts[chosen])(rows);
  };

function aggregateOf({ fn, args: [arg], distinct, over }: Call): Evaluator {
  const fold = Object.hasOwn(AGGREGATES, fn.name) && !over ? AGGREGATES[fn.name] : undefined;
  if (!fold) throw overMetadata(over ? "A window function" : `The function ${fn.name}`);
  const value = arg ? evaluatorOf(arg) : () => 1;
  return (rows) => {
    const values = rows.map((row) => value([row])).filter((each) => each !== null);
    return fold(distinct ? [...new Set(values)] : values);
  };
}

function functionOf(expr: Operation | Call): Evaluator {
  const name = expr.kind === "call" ? expr.fn.name : expr.operator;
  const args = expr.args.map(evaluatorOf);
  const [strict, lenient] = [name === "like" ? like() : STRICT[name], LENIENT[name]];
  if (lenient) return (rows) => lenient(args.map((arg) => arg(rows)));
  if (!strict) throw overMetadata(`${expr.kind === "call" ? "The function" : "The operator"} ${name}`);
  return (rows) => {
    const values = args.map((arg) => arg(rows));
    return values.includes(null) ? null : strict(...(values as [Known, Known]));
  };
}

function like(): (text: Known, pattern: Known, escapeCharacter?: Known) => boolean {
  const matchers = new Map<string, (text: string) => boolean>();
  return (text, pattern, escapeCharacter) =>
    cached(matchers, `${escapeCharacter ?? ""} ${pattern}`, () =>
      likeMatcher(String(pattern), escapeCharacter?.toString()),
    )(String(text));
}
