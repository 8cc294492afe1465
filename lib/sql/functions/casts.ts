import { Refusal } from "../../base/refusal.ts";
import { when } from "../build.ts";
import { cast } from "../coerce.ts";
import { sql } from "../dialects/dialect.ts";
import { FLAVOURS, type Flavour, isBasedOn, SPARK, TRINO_FAMILY } from "../flavours/flavours.ts";
import { integer, text } from "../literals.ts";
import type { Expr } from "../tree.ts";
import { type DataType, isFloating, isNumeric, isTemporal, typeNamed } from "../types.ts";
import { define, type Spelling, spell } from "./define.ts";
import { toJson, unquotedJson } from "./json.ts";
import { roundHalfEven, towardZero } from "./math.ts";
import { nestedCast, uncastable } from "./nested/casts.ts";
import { matches } from "./text/patterns.ts";
import { slice } from "./text/substrings.ts";
import { fromEpoch, wholeEpochSeconds } from "./time/epochs.ts";
import { isInterval } from "./time/intervals.ts";
import { onClock } from "./time/zones.ts";

/** No engine but PostgreSQL has a decimal without a scale. */
const UNCONSTRAINED_DIGITS = [38, 12];

/** A cast as a user wrote it, with the meaning that it has in the flavour. */
export function writtenCast(operand: Expr, typeName: string, flavour: Flavour, lenient = false): Expr {
  // JSON is carried as text.
  if (/^jsonb?$/i.test(typeName) && !TRINO_FAMILY.includes(flavour.name)) return operand;
  if (/^json$/i.test(typeName)) return toJson(operand);
  if (/^(variant|super)$/i.test(typeName)) return operand;
  const nested = nestedCast(operand, typeName, lenient);
  if (nested) return nested;
  const type = targetNamed(typeName, flavour);
  const sizes = typeName.match(/\d+(?=[,)])/g)?.map(Number);
  const value = prepared(operand, type, flavour, lenient);
  if (type === "decimal") {
    const keepsDigits = !sizes && !flavour.decimalDigits && value.type === "decimal";
    return keepsDigits
      ? value
      : cast(value, type, { lenient, digits: sizes ?? flavour.decimalDigits ?? UNCONSTRAINED_DIGITS });
  }
  const result = cast(value, type, { lenient });
  const [longest] = type === "varchar" && flavour.cutsText ? (sizes ?? []) : [];
  return longest === undefined ? result : slice(result, integer(1), integer(longest));
}

function targetNamed(typeName: string, flavour: Flavour): DataType {
  const type = typeNamed(typeName);
  if (type === "real" && flavour.name === "snowflake") return "double";
  // Trino has no FLOAT, and those who write it do not mean to lose digits.
  if (type !== "unknown" && type !== "interval") return /^float$/i.test(typeName) ? "double" : type;
  throw uncastable(typeName);
}

/** What to cast in place of `value`, so that every engine's plain cast gives the flavour's result. */
function prepared(value: Expr, type: DataType, flavour: Flavour, lenient: boolean): Expr {
  const isTrino = TRINO_FAMILY.includes(flavour.name);
  if (isInterval(value))
    throw new Refusal("unsupported", "An interval cannot be cast.", {
      hint: "Use date_diff('second', earlier, later).",
    });
  if (isBasedOn(flavour, "spark") && value.type.startsWith("timestamp") && type === "bigint")
    return wholeEpochSeconds(value);
  if (isBasedOn(flavour, "spark") && isNumeric(value.type) && type === "timestamp") return fromEpoch(value);
  if (isTemporal(type)) return type === "timestamptz" ? value : onClock(value);
  if (type === "varchar" && value.type === "timestamp" && !isTrino) return timestampText(value);
  if (type === "bigint" && isNumeric(value.type) && value.type !== type) {
    if (flavour.castsFractions === "truncate") return towardZero(value);
    return flavour.castsFractions === "even" && isFloating(value.type) ? roundHalfEven(value) : value;
  }
  const plain = isTrino || type !== "varchar" ? unquotedJson(value) : value;
  if (type !== "bigint" || plain.type !== "varchar") return plain;
  if (!lenient) return flavour.name === "snowflake" ? cast(plain, "decimal", { digits: [19, 0] }) : plain;
  return ["duckdb", "snowflake"].includes(flavour.name) ? roundedText(plain) : integerText(plain);
}

/** With no zeros at the end of its fraction. */
const timestampText = define({
  name: "timestamp_text",
  title: "a timestamp cast to text",
  takes: ["time"],
  returns: "varchar",
  shims: {
    trino: ([time]) => sql`regexp_replace(CAST(CAST(${time} AS TIMESTAMP(6)) AS VARCHAR), '\\.?0*$')`,
    sqlite: ([time]) => sql`rtrim(rtrim(strftime('%Y-%m-%d %H:%M:%f', ${time}), '0'), '.')`,
    druid: ([time]) => sql`regexp_replace(time_format(${time}, 'yyyy-MM-dd HH:mm:ss.SSS'), '\\.?0*$', '')`,
    others: ([time]) => cast(time, "varchar"),
  },
});

/** The text, unless it has a fraction: DuckDB and Druid would make an integer of that too. */
const integerText = define({
  name: "integer_text",
  takes: ["text"],
  returns: "varchar",
  shims: {
    trino: ([value]) => value,
    postgres: ([value]) => value,
    sqlite: ([value]) => value,
    others: ([value]) => when(matches(value, text("^\\s*[-+]?\\d+\\s*$")), value),
  },
});

/** DuckDB rounds text with a fraction, which the others take for no integer. */
const roundedText = define({
  name: "rounded_text",
  takes: ["text"],
  returns: "bigint",
  shims: {
    duckdb: ([value]) => cast(value, "bigint", { lenient: true }),
    others: ([value]) => cast(cast(value, "decimal", { lenient: true, digits: [19, 0] }), "bigint"),
  },
});

export const castSpellings: Spelling[] = [
  spell("date", ["any"], "The value as a date.", (value) => cast(onClock(value), "date")),
  ...["boolean", "int", "bigint", "double", "string", "timestamp"].map((type) =>
    spell(
      type,
      ["any"],
      `\`CAST(… AS ${type.toUpperCase()})\`.`,
      (value) => writtenCast(value, type, FLAVOURS.spark),
      SPARK,
    ),
  ),
].flat();
