import { quoted, Refusal } from "../base/refusal.ts";
import { FALSE, NULL, number, parsedTimeLiteral, TRUE, textOf } from "./literals.ts";
import type { Cast, Expr } from "./tree.ts";
import { commonType, type DataType, type Family, isNumeric, isOpen, isTemporal } from "./types.ts";

export function typeError(message: string, hint = "Use CAST to convert the value."): Refusal {
  return new Refusal("type_mismatch", message, { hint });
}

export function cast(operand: Expr, type: DataType, options: Pick<Cast, "digits" | "lenient"> = {}): Expr {
  if (operand.type === type && !options.digits) return operand;
  const written = textOf(operand);
  if (written !== undefined && isTemporal(type) && !options.lenient) {
    const value = parsedTimeLiteral(written, type);
    // A cast to a type without a zone reads the clock as written.
    if (value.type !== "timestamptz") return cast(value, type);
    return type === "timestamptz" ? value : cast({ ...value, type: "timestamp" }, type);
  }
  return { kind: "cast", type, args: [operand], ...options };
}

/** A decimal's NULL stays untyped, as a cast would give it digits of its own. */
export const nullOf = (type: DataType): Expr => (isOpen(type) || type === "decimal" ? NULL : cast(NULL, type));

/** Makes explicit the conversion of text that lenient engines make on their own and Trino refuses. */
function fromText(expr: Expr, type: DataType): Expr {
  const written = textOf(expr);
  if (written === undefined) return cast(expr, isTemporal(type) ? "timestamp" : type === "decimal" ? "double" : type);
  if (isTemporal(type)) return parsedTimeLiteral(written, type);
  if (isNumeric(type)) return number(written);
  if (/^(true|false)$/i.test(written)) return written.toLowerCase() === "true" ? TRUE : FALSE;
  throw typeError(`${quoted(written)} is not a ${type}.`);
}

/** Converts values that meet (in a comparison, a CASE, a union) to one type. */
export function unify(exprs: readonly Expr[]): { type: DataType; exprs: readonly Expr[] } {
  const first = exprs[0]?.type ?? "null";
  if (exprs.every(({ type }) => type === first)) return { type: first, exprs };
  const types = exprs.map(({ type }) => type);
  const target = types.find((type) => type !== "varchar" && !isOpen(type));
  const hasNumber = types.some(isNumeric);
  const converted = exprs.map((expr) => {
    if (expr.type === "varchar" && target) return fromText(expr, target);
    return expr.type === "boolean" && hasNumber ? cast(expr, "bigint") : expr;
  });
  const type = converted.reduce<DataType>((common, expr) => {
    const wider = commonType(common, expr.type);
    if (!wider) throw typeError(`A ${common} and a ${expr.type} cannot be compared or combined.`);
    return wider;
  }, "null");
  return { type, exprs: converted };
}

/** `expr` as a value of the family, or a refusal that says which `user` needed one. */
export function expecting(family: Family, expr: Expr, user: string): Expr {
  const { type } = expr;
  if (family === "any" || type === "unknown") return expr;
  if (family === "boolean" && (type === "boolean" || type === "null")) return expr;
  if (family === "number" && isNumeric(type)) return expr;
  if (family === "number" && (type === "boolean" || type === "null")) return cast(expr, "bigint");
  if (family === "number" && textOf(expr) !== undefined) return fromText(expr, "double");
  if (family === "text") return cast(expr, "varchar");
  if (family === "time" && isTemporal(type)) return expr;
  if (family === "time" && (type === "varchar" || type === "null")) return fromText(expr, "date");
  throw typeError(`${user} needs a ${family === "time" ? "date or time" : family}, but gets a ${type}.`);
}
