import { quoted, Refusal } from "../../../base/refusal.ts";
import { asInteger, sql, sqlCall } from "../../dialects/dialect.ts";
import { DUCKDB, POSTGRES, SPARK, TRINO_FAMILY } from "../../flavours/flavours.ts";
import { integer, text, textOf } from "../../literals.ts";
import { arrayOf } from "../../shapes.ts";
import type { Expr, Shim } from "../../tree.ts";
import { define, type Spelling, spell, writtenText } from "../define.ts";
import { concatenate, emptyIfMissing } from "./text.ts";

const title = "a regular expression";

const POSIX_CLASSES: Partial<Record<string, string>> = {
  "[:alpha:]": "a-zA-Z",
  "[:digit:]": "0-9",
  "[:alnum:]": "a-zA-Z0-9",
  "[:upper:]": "A-Z",
  "[:lower:]": "a-z",
  "[:space:]": "\\s",
};

/** Patterns go to the engine as they are, but for the few marks that the engines spell differently. */
function respelled(pattern: Expr, marks: Partial<Record<string, string>>): Expr {
  const written = textOf(pattern);
  return written === undefined ? pattern : text(written.replace(/\\.|\[:[a-z]+:\]/gs, (mark) => marks[mark] ?? mark));
}

export const inJava = (pattern: Expr) => respelled(pattern, { ...POSIX_CLASSES, "\\y": "\\b" });
export const inRe2 = (pattern: Expr) => respelled(pattern, { "\\y": "\\b" });
const inPostgres = (pattern: Expr) => respelled(pattern, { "\\b": "\\y" });

function around(before: string, pattern: Expr, after = ""): Expr {
  const written = textOf(pattern);
  return written === undefined ? concatenate([text(before), pattern, text(after)]) : text(before + written + after);
}

/** Of the flags, only `i` and, where `allowed` has it, `g` mean the same everywhere. */
export function flagged(pattern: Expr, flags: Expr | undefined, allowed = /^i?$/): Expr {
  const written = flags ? writtenText(flags, "The flags") : "";
  if (allowed.test(written)) return written.includes("i") ? around("(?i)", pattern) : pattern;
  throw new Refusal("unsupported", `The flags ${quoted(written)} are not supported.`, {
    hint: "Put them in the pattern.",
  });
}

const javaStyle =
  (name: string): Shim =>
  ([value, pattern, ...rest]) =>
    sqlCall(name, [value, inJava(pattern), ...rest]);

const regexpLike = define({
  name: "regexp_like",
  title,
  takes: ["text", "text"],
  returns: "boolean",
  shims: {
    trino: javaStyle("regexp_like"),
    druid: javaStyle("regexp_like"),
    duckdb: ([value, pattern]) => sql`regexp_matches(${value}, ${inRe2(pattern)})`,
    postgres: ([value, pattern]) => sql`(${value} ~ ${inPostgres(pattern)})`,
  },
});

export const matches = (value: Expr, pattern: Expr, flags?: Expr): Expr => regexpLike(value, flagged(pattern, flags));
export const matchesWhole = (value: Expr, pattern: Expr): Expr => regexpLike(value, around("^(?:", pattern, ")$"));

/** The regular expression for a pattern of SIMILAR TO. */
export function similarPattern(pattern: Expr): Expr {
  const marks: Partial<Record<string, string>> = { "%": "[\\s\\S]*", _: "[\\s\\S]", ".": "\\.", "^": "\\^", $: "\\$" };
  return text(
    writtenText(pattern, "This pattern").replace(/\\.|\[[^\]]*\]|./gs, (mark) =>
      mark === "\\_" ? "_" : (marks[mark] ?? mark),
    ),
  );
}

/** A group of the first match, or with 0 all of it. NULL if nothing matches. */
export const regexpExtract = define({
  name: "regexp_extract",
  title,
  takes: ["text", "text", "number"],
  returns: "varchar",
  shims: {
    trino: javaStyle("regexp_extract"),
    druid: javaStyle("regexp_extract"),
    duckdb: ([value, pattern, group]) =>
      sql`CASE WHEN ${regexpLike(value, pattern)} THEN regexp_extract_all(${value}, ${inRe2(pattern)}, ${asInteger(group)})[1] END`,
    postgres: ([value, pattern, group]) =>
      sql`regexp_substr(${value}, ${inPostgres(pattern)}, 1, 1, '', ${asInteger(group)})`,
  },
});

const extractOrEmpty =
  (usualGroup: number) =>
  (value: Expr, pattern: Expr, group: Expr = integer(usualGroup)) =>
    emptyIfMissing(regexpExtract(value, pattern, group), value);

export function firstGroupOrMatch(value: Expr, pattern: Expr): Expr {
  const bare = writtenText(pattern, "This pattern").replace(/\\.|\[[^\]]*\]/gs, "");
  return regexpExtract(value, pattern, integer(/\((?!\?)/.test(bare) ? 1 : 0));
}

/** Replacements are kept in Java's form: `$1` is a group, and a backslash makes the next character plain. */
export function toJava(replacement: Expr): Expr {
  const written = writtenText(replacement, "A replacement");
  return text(
    written.replace(/\\([\d&])(\d?)|\\\\|[\\$]/g, (mark, group?: string, digit?: string) => {
      if (group) return `$${group === "&" ? 0 : group}${digit ? `\\${digit}` : ""}`;
      return mark === "$" ? "\\$" : "\\\\";
    }),
  );
}

function fromJava(replacement: Expr, wholeMatch: string): Expr {
  const written = writtenText(replacement, "A replacement");
  return text(
    written.replace(/\$(\d)|\\(.)/gs, (_, group?: string, plain?: string) => {
      if (group) return group === "0" ? wholeMatch : `\\${group}`;
      return plain === "\\" ? "\\\\" : (plain ?? "");
    }),
  );
}

function replacing(name: string, flags: Expr[], inJavaEngines: Shim) {
  return define({
    name,
    title,
    takes: ["text", "text", "text"],
    returns: "varchar",
    shims: {
      trino: inJavaEngines,
      druid: inJavaEngines,
      duckdb: ([value, pattern, by]) =>
        sqlCall("regexp_replace", [value, inRe2(pattern), fromJava(by, "\\0"), ...flags]),
      postgres: ([value, pattern, by]) =>
        sqlCall("regexp_replace", [value, inPostgres(pattern), fromJava(by, "\\&"), ...flags]),
    },
  });
}

export const replaceAll = replacing("regexp_replace", [text("g")], javaStyle("regexp_replace"));

/** Java's engines replace every match, so the first is made to take all that follows it. */
const replaceFirst = replacing("regexp_replace_first", [], ([value, pattern, by]) => {
  const written = textOf(by) ?? "";
  if (written.includes("$0")) return undefined;
  const swallowing = around("(?:", pattern, ")(?<rest>[\\s\\S]*)");
  return sql`regexp_replace(${value}, ${inJava(swallowing)}, ${text(`${written}\${rest}`)})`;
});

function replaceByFlags(value: Expr, pattern: Expr, by: Expr, flags?: Expr): Expr {
  const replace = textOf(flags)?.includes("g") ? replaceAll : replaceFirst;
  return replace(value, flagged(pattern, flags, /^[gi]*$/), toJava(by));
}

const regexpSplit = define({
  name: "regexp_split",
  title,
  takes: ["text", "text"],
  returns: () => arrayOf({ type: "varchar" }),
  shims: {
    trino: javaStyle("regexp_split"),
    duckdb: ([value, pattern]) => sql`string_split_regex(${value}, ${inRe2(pattern)})`,
    postgres: ([value, pattern]) => sql`regexp_split_to_array(${value}, ${inPostgres(pattern)})`,
  },
});

const EXTRACT = ["text", "text", "number?"] as const;

export const patternSpellings: Spelling[] = [
  spell("regexp_like rlike regexp", ["text", "text", "flags?"], "Whether the pattern matches anywhere.", matches),
  spell("regexp_matches", ["text", "text", "flags?"], "Whether the pattern matches anywhere.", matches, [
    ...TRINO_FAMILY,
    "duckdb",
  ]),
  spell("regexp_full_match", ["text", "text"], "Whether the pattern matches the whole text.", matchesWhole),
  spell(
    "regexp_extract",
    EXTRACT,
    "A group of the first match (default: the first group); empty if none.",
    extractOrEmpty(1),
    SPARK,
  ),
  spell("regexp_extract", EXTRACT, "The first match, or a group of it; empty if none.", extractOrEmpty(0), DUCKDB),
  spell(
    "regexp_extract",
    EXTRACT,
    "The first match, or a group of it; NULL if none.",
    (value, pattern, group = integer(0)) => regexpExtract(value, pattern, group),
    TRINO_FAMILY,
  ),
  spell("regexp_substr", ["text", "text"], "The first match; NULL if none.", (value, pattern) =>
    regexpExtract(value, pattern, integer(0)),
  ),
  spell(
    "regexp_replace",
    ["text", "text", "text?"],
    "Replaces every match; `$1` is a group.",
    (value, pattern, by = text("")) => replaceAll(value, pattern, text(writtenText(by, "A replacement"))),
    [...TRINO_FAMILY, "spark"],
  ),
  spell(
    "regexp_replace",
    ["text", "text", "text", "flags?"],
    "Replaces the first match, or with `'g'` all; `\\1` is a group.",
    (...[value, pattern, by, flags]) => replaceByFlags(value, pattern, by, flags),
    [...DUCKDB, ...POSTGRES],
  ),
  spell(
    "regexp_split regexp_split_to_array",
    ["text", "text"],
    "The array of the pieces between matches.",
    regexpSplit,
  ),
  spell("split", ["text", "text"], "The array of the pieces between matches.", regexpSplit, SPARK),
].flat();
