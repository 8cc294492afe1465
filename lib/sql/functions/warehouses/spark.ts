// Spark's functions that are built from others. Databricks has them all.
import { arithmetic, compare, negate, when } from "../../build.ts";
import { SPARK } from "../../flavours/flavours.ts";
import { integer } from "../../literals.ts";
import type { Expr } from "../../tree.ts";
import { least } from "../conditionals.ts";
import { type Spelling, spell } from "../define.ts";
import { cardinality, element } from "../nested/access.ts";
import { joined, sliced } from "../nested/arrays.ts";
import { split } from "../text/substrings.ts";
import { orNull } from "../trino/scalars.ts";

function substringIndex(value: Expr, separator: Expr, count: Expr): Expr {
  const pieces = split(value, separator);
  const fromEnd = least(negate(count), cardinality(pieces));
  const taken = when(
    compare(count, ">=", integer(0)),
    sliced(pieces, integer(1), count),
    sliced(pieces, negate(fromEnd), fromEnd),
  );
  return joined(taken, separator);
}

const OPERATORS = { add: "+", subtract: "-", multiply: "*" } as const;

export const sparkSpellings: Spelling[] = [
  ...Object.entries(OPERATORS).map(([name, operator]) =>
    spell(
      `try_${name}`,
      ["number", "number"],
      "NULL in place of an overflow.",
      (a, b) => orNull(arithmetic(a, operator, b)),
      SPARK,
    ),
  ),
  spell("try_element_at", ["any", "any"], "An item of an array, counted from 1, or of a map.", element, SPARK),
  spell(
    "substring_index",
    ["text", "text", "number"],
    "What lies before the nth separator, or if negative after the nth from the end.",
    substringIndex,
    SPARK,
  ),
].flat();
