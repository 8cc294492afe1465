// Functions that mean the same in several warehouses, and that Trino spells otherwise.
import { Refusal } from "../../../base/refusal.ts";
import { caseOf, compare, not } from "../../build.ts";
import { sql, sqlAggregate } from "../../dialects/dialect.ts";
import type { FlavourName } from "../../flavours/flavours.ts";
import { integer, numberOf, text } from "../../literals.ts";
import type { Expr } from "../../tree.ts";
import { define, type Spelling, spell, typeOfFirst, writtenText } from "../define.ts";
import { firstGroupOrMatch, flagged, regexpExtract, replaceAll, toJava } from "../text/patterns.ts";
import { strpos } from "../text/text.ts";
import { currentTimestamp } from "../time/dates.ts";
import { addMonthsKeepingEnd, convertZone, nextDay } from "./calendar.ts";

/** Its second argument is the class of the characters that words are made of. */
const capitalized = define({
  name: "initcap",
  takes: ["text", "text"],
  returns: "varchar",
  shims: {
    trino: ([value, letter]) => {
      const word = writtenText(letter, "A class");
      return sql`regexp_replace(${value}, ${text(`(${word})(${word}*)`)}, x -> upper(x[1]) || lower(x[2]))`;
    },
    duckdb: ([value, letter]) => {
      const pieces = sql`regexp_extract_all(${value}, ${text(`(?s)${writtenText(letter, "A class")}+|.`)})`;
      return sql`list_reduce(list_transform(${pieces}, lambda x: upper(x[1]) || lower(x[2:])), lambda a, b: a || b, '')`;
    },
  },
});

const initcap = (letter: string, between: string, flavours: FlavourName[]) =>
  spell(
    "initcap",
    ["text"],
    `Each word with a capital, where ${between}.`,
    (value) => capitalized(value, text(letter)),
    flavours,
  );

/** Of values that are equally frequent, the least. */
const mode = define({
  name: "mode",
  takes: ["any"],
  returns: typeOfFirst,
  aggregate: {},
  shims: {
    trino: (args, call) =>
      sql`element_at(array_sort(transform(map_entries(${sqlAggregate("histogram", args, call)}), e -> ROW(-e[2], e[1]))), 1)[2]`,
    duckdb: (args, call) =>
      sql`list_sort(list_transform(map_entries(${sqlAggregate("histogram", args, call)}), lambda e: {'n': -CAST(e.value AS BIGINT), 'v': e.key}))[1].v`,
    postgres: ([value], { over, distinct }) =>
      over || distinct ? undefined : sql`mode() WITHIN GROUP (ORDER BY ${value})`,
  },
});

export const areEqual = (a: Expr, b: Expr): Expr => not(compare(a, "is distinct from", b));

function decode(subject: Expr, ...rest: Expr[]): Expr {
  const branches = rest.flatMap((result, at) =>
    at % 2 === 1 ? [[areEqual(subject, rest[at - 1] ?? result), result] as const] : [],
  );
  return caseOf(branches, rest.length % 2 === 1 ? rest.at(-1) : undefined);
}

/** Replaces every match. `\1` is a group. */
export const replacingAll = (value: Expr, pattern: Expr, by: Expr = text("")): Expr =>
  replaceAll(value, pattern, toJava(by));

/** REGEXP_SUBSTR with its position, occurrence, parameters and group. The parameter `e` asks for the first group. */
export function matchedPart(value: Expr, pattern: Expr, ...options: Expr[]): Expr {
  const [position, occurrence, parameters, group] = options;
  if ([position, occurrence].some((each) => each && numberOf(each) !== 1))
    throw new Refusal("unsupported", "Only the first match from the first position can be taken.", {
      hint: "Use substr first.",
    });
  const letters = parameters ? writtenText(parameters, "The parameters") : "";
  const sought = flagged(pattern, text(letters.replace(/[ce]/g, "")));
  return letters.includes("e") && !group
    ? firstGroupOrMatch(value, sought)
    : regexpExtract(value, sought, group ?? integer(0));
}

const ORACLE_LIKE: FlavourName[] = ["snowflake", "redshift"];
const ALL_THREE: FlavourName[] = [...ORACLE_LIKE, "databricks"];

export const sharedSpellings: Spelling[] = [
  spell("getdate sysdate", [], "The request's time.", currentTimestamp, ALL_THREE),
  spell(
    "add_months",
    ["time", "number"],
    "So many months later; a month's last day leads to a last day.",
    addMonthsKeepingEnd,
    ORACLE_LIKE,
  ),
  spell("convert_timezone", ["zone", "time"], "What the zone's clocks show at a time in UTC.", convertZone, [
    ...ORACLE_LIKE,
    "spark",
  ]),
  spell(
    "convert_timezone",
    ["zone", "zone", "time"],
    "What the second zone's clocks show when the first's show this.",
    convertZone,
    [...ORACLE_LIKE, "spark"],
  ),
  spell("next_day", ["time", "text"], "The first later date on this day of the week.", nextDay, [
    ...ORACLE_LIKE,
    "spark",
  ]),
  spell(
    "decode",
    ["any", "any", "any..."],
    "The result after the first value that equals the subject, as NULL does NULL; or a last default.",
    decode,
    ALL_THREE,
  ),
  spell("equal_null", ["any", "any"], "Whether the two are equal, or both NULL.", areEqual, ["snowflake", "spark"]),
  spell(
    "charindex",
    ["text", "text"],
    "Where the first text first is in the second, from 1; 0 if nowhere.",
    (piece, value) => strpos(value, piece),
    ALL_THREE,
  ),
  spell("regexp_replace", ["text", "text", "text?"], "Replaces every match; `\\1` is a group.", replacingAll, [
    "snowflake",
    "bigquery",
  ]),
  initcap("[\\p{L}\\p{N}]", "words are letters and digits", ["postgres"]),
  initcap("[^ ]", "spaces part words", ["spark"]),
  initcap('[^\\s\\[\\](){}/|\\\\<>!?@"^#$&~_,.:;*%+-]', "spaces and most punctuation part words", [
    "bigquery",
    "snowflake",
  ]),
].flat();

export const modeSpellings = spell("mode", ["any"], "The most frequent value; of several, the least.", mode, [
  "postgres",
  "snowflake",
  "spark",
]);
