import { compare, isNotNull, operation, when } from "../../build.ts";
import { expecting } from "../../coerce.ts";
import { asInteger, sql, sqlCall } from "../../dialects/dialect.ts";
import { SPARK, TRINO_FAMILY } from "../../flavours/flavours.ts";
import { integer, text } from "../../literals.ts";
import type { Expr, Piece, Shim, SqlFunction } from "../../tree.ts";
import { coalesce } from "../conditionals.ts";
import { define, refused, type Spelling, spell, standard } from "../define.ts";

/** NULL if any piece is. */
export function concatenate(pieces: readonly Expr[]): Expr {
  return pieces.map((piece) => expecting("text", piece, '"||"')).reduce((a, b) => operation("||", "varchar", [a, b]));
}

const ofText = (name: string, shims?: SqlFunction["shims"]) =>
  standard({ name, takes: ["text"], returns: "varchar", shims });

export const lower = ofText("lower");
export const upper = ofText("upper");
const reverse = ofText("reverse", { sqlite: refused });
const md5 = ofText("md5", {
  trino: ([value]) => sql`lower(to_hex(md5(to_utf8(${value}))))`,
  sqlite: refused,
  druid: refused,
});
export const length = standard({ name: "length", takes: ["text"], returns: "bigint" });
export const strpos = standard({
  name: "strpos",
  takes: ["text", "text"],
  returns: "bigint",
  shims: { sqlite: "instr" },
});
const replace = standard({ name: "replace", takes: ["text", "text", "text"], returns: "varchar" });
const translate = standard({ ...replace.definition, name: "translate", shims: { sqlite: refused, druid: refused } });

export const includes = (value: Expr, piece: Expr): Expr => compare(strpos(value, piece), ">", integer(0));

const foundFirst: Shim = ([value, prefix]) => compare(strpos(value, prefix), "=", integer(1));
export const startsWith = standard({
  name: "starts_with",
  takes: ["text", "text"],
  returns: "boolean",
  shims: { sqlite: foundFirst, druid: foundFirst },
});

export const endsWith = define({
  name: "ends_with",
  takes: ["text", "text"],
  returns: "boolean",
  shims: {
    duckdb: "ends_with",
    sqlite: ([value, suffix]) => sql`(substr(${value}, length(${value}) - length(${suffix}) + 1) = ${suffix})`,
    others: ([value, suffix]) => startsWith(reverse(value), reverse(suffix)),
  },
});

const sqliteRepeat = (value: Piece, times: Piece) => sql`replace(hex(zeroblob(${times})), '00', ${value})`;

const repeat = define({
  name: "repeat",
  takes: ["text", "number"],
  returns: "varchar",
  shims: {
    trino: ([value, times]) => sql`replace(lpad('', greatest(${times}, 0), '.'), '.', ${value})`,
    sqlite: ([value, times]) => sql`CASE WHEN ${times} IS NOT NULL THEN ${sqliteRepeat(value, times)} END`,
    others: ([value, times]) => sqlCall("repeat", [value, asInteger(times)]),
  },
});

function padding(name: "lpad" | "rpad") {
  const pad = define({
    name,
    takes: ["text", "number", "text"],
    returns: "varchar",
    shims: {
      sqlite: ([value, size, filler]) => {
        const fill = sql`substr(${sqliteRepeat(filler, size)}, 1, max(${size} - length(${value}), 0))`;
        return name === "lpad"
          ? sql`substr(${fill} || ${value}, 1, ${size})`
          : sql`substr(${value} || ${fill}, 1, ${size})`;
      },
      others: ([value, size, filler]) => sqlCall(name, [value, asInteger(size), filler]),
    },
  });
  return (value: Expr, size: Expr, filler: Expr = text(" ")) => pad(value, size, filler);
}

export const lpad = padding("lpad");
export const rpad = padding("rpad");

/** Trino's trims take off all white space, the others' only spaces; Spark's have their characters first. */
function trimSpellings(name: "trim" | "ltrim" | "rtrim", keywordForm: string, where: string): Spelling[] {
  const inOthers = name === "trim" ? "btrim" : name;
  const trim = standard({
    name,
    takes: ["text", "text"],
    returns: "varchar",
    shims: { postgres: inOthers, druid: inOthers },
  });
  const whiteSpace = define({
    name: `${name}_white_space`,
    takes: ["text"],
    returns: "varchar",
    shims: { trino: name, others: ([value]) => trim(value, text(" \t\n\v\f\r")) },
  });
  const names = `${name} ${keywordForm}`;
  return [
    spell(names, ["text"], `Takes white space off ${where}.`, whiteSpace, TRINO_FAMILY),
    spell(
      name,
      ["text", "text"],
      `Takes the first text's characters off ${where} of the second.`,
      (characters, value) => trim(value, characters),
      SPARK,
    ),
    spell(
      names,
      ["text", "text?"],
      `Takes spaces, or these characters, off ${where}.`,
      (value, characters = text(" ")) => trim(value, characters),
    ),
  ].flat();
}

export const orEmpty = (value: Expr): Expr =>
  value.kind === "literal" && value.value !== null ? value : coalesce(value, text(""));

/** Empty text in place of NULL, unless `source` is NULL itself. */
export const emptyIfMissing = (result: Expr, source: Expr): Expr => when(isNotNull(source), orEmpty(result));

export const textSpellings: Spelling[] = [
  spell("lower lcase", ["text"], "In lower case.", lower),
  spell("upper ucase", ["text"], "In upper case.", upper),
  spell("length char_length character_length len", ["text"], "The number of characters.", length),
  spell("concat", ["text..."], "The pieces joined; NULL if any is.", (...pieces) => concatenate(pieces), [
    ...TRINO_FAMILY,
    "spark",
  ]),
  spell("concat", ["text..."], "The pieces that are not NULL, joined.", (...pieces) =>
    concatenate(pieces.map(orEmpty)),
  ),
  spell("strpos instr", ["text", "text"], "Where the second text first is in the first, from 1; 0 if nowhere.", strpos),
  spell(
    "locate",
    ["text", "text"],
    "Where the first text first is in the second, from 1; 0 if nowhere.",
    (piece, value) => strpos(value, piece),
  ),
  spell("contains", ["text", "text"], "Whether the first text has the second in it.", includes, ["duckdb", "spark"]),
  spell("starts_with startswith", ["text", "text"], "Whether the first text starts with the second.", startsWith),
  spell("ends_with endswith", ["text", "text"], "Whether the first text ends with the second.", endsWith),
  spell(
    "replace",
    ["text", "text", "text?"],
    "Replaces, or removes, every occurrence of a piece.",
    (value, piece, by = text("")) => replace(value, piece, by),
  ),
  spell(
    "translate",
    ["text", "text", "text"],
    "Replaces each character of the second text by its like in the third.",
    translate,
  ),
  spell("reverse", ["text"], "The characters in reverse.", reverse),
  spell("repeat", ["text", "number"], "The text, so many times.", repeat, ["duckdb", "spark", "postgres"]),
  spell("lpad", ["text", "number", "text?"], "Fills on the left, or cuts, to a length.", lpad),
  spell("rpad", ["text", "number", "text?"], "Fills on the right, or cuts, to a length.", rpad),
  trimSpellings("trim", "btrim", "both ends"),
  trimSpellings("ltrim", "trim_leading", "the start"),
  trimSpellings("rtrim", "trim_trailing", "the end"),
  spell("md5", ["text"], "The MD5 digest, in hexadecimal.", md5, ["duckdb", "spark", "postgres"]),
].flat();
