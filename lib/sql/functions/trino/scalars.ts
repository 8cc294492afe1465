// Trino's functions of numbers, text, times and JSON that other flavours have under other names, or lack.
import { arithmetic, compare, isNotNull, when } from "../../build.ts";
import { cast, expecting } from "../../coerce.ts";
import { sql, sqlCall, template } from "../../dialects/dialect.ts";
import { TRINO_FAMILY } from "../../flavours/flavours.ts";
import { integer, number, text } from "../../literals.ts";
import type { Args, Expr, Fragment } from "../../tree.ts";
import { contains, isAggregate, isWindowed } from "../../walk.ts";
import { define, type Spelling, spell, typeOfFirst } from "../define.ts";
import { divideWhole } from "../math.ts";
import { joined, mapped, series } from "../nested/arrays.ts";
import { offer, signed, spellSigned, withDuckdb } from "../signatures.ts";
import { inJava, inRe2 } from "../text/patterns.ts";
import { addPeriods, elapsed, grainOf, truncate } from "../time/dates.ts";
import { isInterval, millisecondsIn, stepOf } from "../time/intervals.ts";
import { fromIsoTimestamp, onClock } from "../time/zones.ts";

/** DuckDB takes no aggregate inside its TRY, so there a fault stays one. */
export const orNull = define({
  name: "try",
  takes: ["any"],
  returns: typeOfFirst,
  shims: {
    trino: "try",
    duckdb: ([value]) =>
      contains(value, (node) => isAggregate(node) || isWindowed(node)) ? value : sql`TRY(${value})`,
  },
});

const matchesOf = ([value, pattern, group = integer(0)]: Args): Fragment =>
  sql`regexp_extract_all(${value}, ${inRe2(pattern)}, CAST(${group} AS INTEGER))`;
export const allMatches = signed("regexp_extract_all", "varchar, varchar, bigint?: array(varchar)", {
  shims: {
    trino: ([value, pattern, ...group]) => sqlCall("regexp_extract_all", [value, inJava(pattern), ...group]),
    duckdb: matchesOf,
  },
});
const matchCount = withDuckdb("regexp_count", "varchar, varchar: bigint", (args) => sql`len(${matchesOf(args)})`);

/** The times from one to another, a whole number of steps from the first. */
export function timeSeries(first: Expr, last: Expr, step?: Expr): Expr {
  const [from, to] = [expecting("time", first, "A series"), expecting("time", last, "A series")];
  const direction = when(compare(from, "<=", to), integer(1), integer(-1));
  const [unit, count] = step ? stepOf(step) : [text("day"), direction];
  const grain = grainOf(unit);
  const leadsThere = compare(arithmetic(direction, "*", count), ">", integer(0));
  const steps = when(
    compare(from, "=", to),
    integer(0),
    when(leadsThere, divideWhole(elapsed(grain, from, to), count), integer(-1)),
  );
  return mapped(
    series(integer(0), when(isNotNull(elapsed(grain, from, to)), steps), integer(1)),
    (at) => addPeriods(from, arithmetic(at, "*", count), grain),
    from,
    count,
  );
}

const URL_PARTS = {
  protocol: "^([a-zA-Z][a-zA-Z0-9+.-]*):",
  host: "^(?:[a-zA-Z][a-zA-Z0-9+.-]*:)?//(?:[^/?#@]*@)?([^/?#:]*)",
  path: "^(?:[a-zA-Z][a-zA-Z0-9+.-]*:)?(?://[^/?#]*)?([^?#]*)",
  query: "^[^?#]*\\?([^#]*)",
  fragment: "#(.*)",
};

/** Trino gives NULL for text that Java takes for no URL, which is mostly text with these in it. */
const ifUrl = (part: string) =>
  `CASE WHEN NOT regexp_matches($1, '[\\s<>"{}|\\\\^\`]|%($|[^0-9a-fA-F]|.$|.[^0-9a-fA-F])') THEN ${part} END`;

const urlSpellings = [
  ...Object.entries(URL_PARTS).map(([part, pattern]) =>
    offer(
      withDuckdb(
        `url_extract_${part}`,
        "varchar: varchar",
        template(ifUrl(`url_decode(regexp_extract($1, '${pattern}', 1))`)),
      ),
      `The ${part} of a URL; empty if it has none.`,
    ),
  ),
  offer(
    withDuckdb(
      "url_extract_port",
      "varchar: bigint",
      template(ifUrl("TRY_CAST(regexp_extract($1, '^[^/?#]*//[^/?#]*:(\\d+)([/?#]|$)', 1) AS BIGINT)")),
    ),
    "The port of a URL.",
  ),
  offer(
    withDuckdb(
      "url_extract_parameter",
      "varchar, varchar: varchar",
      template(
        ifUrl(
          `url_decode(replace(substr(list_filter(string_split(regexp_extract($1, '${URL_PARTS.query}', 1), '&'), lambda "$x": split_part("$x", '=', 1) = $2)[1], length($2) + 2), '+', ' '))`,
        ),
      ),
    ),
    "The first value of a parameter of a URL.",
  ),
  offer(
    withDuckdb("url_decode", "varchar: varchar", template("url_decode(replace($1, '+', ' '))")),
    "Reads the escapes of a form's value.",
  ),
  offer(
    withDuckdb(
      "url_encode",
      "varchar: varchar",
      template("replace(replace(replace(url_encode($1), '%20', '+'), '%2A', '*'), '~', '%7E')"),
    ),
    "Escapes a form's value.",
  ),
];

const bitwise = (name: string, duckdb: string) =>
  offer(
    withDuckdb(
      `bitwise_${name}`,
      duckdb.includes("$2") ? "bigint, bigint: bigint" : "bigint: bigint",
      template(duckdb),
    ),
    "On the bits of integers.",
  );
const hashed = (name: string) => withDuckdb(name, "varbinary: varbinary", template(`unhex(${name}($1))`));
const everywhere = (name: string) => ({ duckdb: name, spark: name, postgres: name, bigquery: name, snowflake: name });
const validJson = (value: string) => `CASE WHEN json_valid($1) THEN ${value} END`;

export const widthBucket = withDuckdb(
  "width_bucket",
  "double, double, double, bigint: bigint",
  template(
    "CASE WHEN $1 + $2 + $3 + $4 IS NOT NULL THEN least(greatest(CAST(floor(($1 - $2) * $4 / CAST($3 - $2 AS DOUBLE)) AS BIGINT) + 1, 0), $4 + 1) END",
  ),
);

export const utf8Of = withDuckdb("to_utf8", "varchar: varbinary", "encode");
export const hexOf = withDuckdb("to_hex", "varbinary: varchar", "hex");
export const md5Of = hashed("md5");
const durationLength = signed("to_milliseconds", "T: bigint");

export const trinoSpellings: Spelling[] = [
  spell("try", ["any"], "NULL in place of a failed cast or another fault in the value.", orNull, [
    ...TRINO_FAMILY,
    "duckdb",
    "bigquery",
  ]),
  spell("e", [], "Euler's number.", () => number(`${Math.E}e0`), [...TRINO_FAMILY, "spark"]),
  ...["sinh", "cosh", "tanh"].map((name) =>
    offer(withDuckdb(name, "double: double", name), "A hyperbolic function.", everywhere(name)),
  ),
  offer(withDuckdb("infinity", ": double", template("CAST('inf' AS DOUBLE)")), "Infinity."),
  offer(withDuckdb("nan", ": double", template("CAST('nan' AS DOUBLE)")), "The value that is not a number."),
  offer(withDuckdb("is_nan", "double: boolean", "isnan"), "Whether it is not a number.", {
    duckdb: "isnan",
    spark: "isnan",
    bigquery: "is_nan",
  }),
  offer(withDuckdb("is_finite", "double: boolean", "isfinite"), "Whether it is finite."),
  offer(withDuckdb("is_infinite", "double: boolean", "isinf"), "Whether it is infinite.", { bigquery: "is_inf" }),
  offer(widthBucket, "Which of so many equal buckets between two bounds the value is in.", {
    spark: "width_bucket",
    postgres: "width_bucket",
    snowflake: "width_bucket",
  }),
  offer(
    withDuckdb(
      "width_bucket",
      "double, array(double): bigint",
      template(`CASE WHEN $1 IS NOT NULL THEN len(list_filter($2, lambda "$x": "$x" <= $1)) END`),
    ),
    "How many of the sorted bounds the value reaches.",
    { bigquery: "range_bucket" },
  ),
  bitwise("and", "($1 & $2)"),
  bitwise("or", "($1 | $2)"),
  bitwise("xor", "xor($1, $2)"),
  bitwise("not", "(-1 - $1)"),
  offer(
    withDuckdb("chr", "bigint: varchar", template("chr(CAST($1 AS INTEGER))")),
    "The character with this code point.",
    { duckdb: "chr", postgres: "chr", bigquery: "chr", snowflake: "chr" },
  ),
  offer(withDuckdb("codepoint", "varchar: bigint", "unicode"), "The code point of a character."),
  offer(
    withDuckdb(
      "split",
      "varchar, varchar, bigint: array(varchar)",
      template(
        "CASE WHEN len(string_split($1, $2)) <= $3 THEN string_split($1, $2) WHEN $1 || $2 || $3 IS NOT NULL THEN list_append(string_split($1, $2)[1:$3 - 1], array_to_string(string_split($1, $2)[$3:], $2)) END",
      ),
    ),
    "At most so many pieces, of which the last has all the rest.",
  ),
  spellSigned(
    "concat_ws",
    "varchar, array(varchar): varchar",
    "The items that are not NULL, with the text between them.",
    (separator, list) => joined(list, separator),
    [...TRINO_FAMILY, "spark"],
  ),
  offer(allMatches, "Every match, or a group of each."),
  offer(matchCount, "The number of matches.", {
    spark: "regexp_count",
    postgres: "regexp_count",
    snowflake: "regexp_count",
  }),
  ...urlSpellings,
  offer(utf8Of, "Text as bytes."),
  offer(withDuckdb("from_utf8", "varbinary: varchar", "decode"), "Bytes as text."),
  offer(hexOf, "Bytes in hexadecimal."),
  offer(withDuckdb("from_hex", "T: varbinary", "unhex"), "Reads hexadecimal."),
  offer(withDuckdb("to_base64", "varbinary: varchar", "to_base64"), "Bytes in Base64."),
  offer(withDuckdb("from_base64", "T: varbinary", "from_base64"), "Reads Base64."),
  ...[md5Of, hashed("sha1"), hashed("sha256")].map((hash) => offer(hash, "The digest of some bytes.")),
  spell(
    "from_iso8601_timestamp",
    ["text"],
    "Reads an instant; without an offset, in UTC.",
    fromIsoTimestamp,
    TRINO_FAMILY,
  ),
  offer(
    withDuckdb("to_iso8601", "timestamp: varchar", ([time]) =>
      time.type === "date" ? cast(time, "varchar") : undefined,
    ),
    "A date as `YYYY-MM-DD`. Only Trino takes a timestamp.",
  ),
  spell(
    "millisecond",
    ["time"],
    "The millisecond of the second.",
    (time) => elapsed("millisecond", truncate("second", onClock(time)), onClock(time)),
    TRINO_FAMILY,
  ),
  spell(
    "to_milliseconds",
    ["span"],
    "The milliseconds in one time minus another.",
    (span) => (isInterval(span) ? cast(millisecondsIn(span), "bigint") : durationLength(span)),
    TRINO_FAMILY,
  ),
  spell(
    "sequence",
    ["time", "time", "span?"],
    "The times from the first to the second, by days or by an interval.",
    timeSeries,
    [...TRINO_FAMILY, "spark"],
  ),
  offer(
    withDuckdb("json_array_contains", "varchar, T: boolean", ([json, value]: Args) => {
      const same =
        value.type === "varchar"
          ? sql`"$x" = to_json(${value})`
          : sql`json_type("$x") <> 'VARCHAR' AND (json_type("$x") = 'BOOLEAN') = ${integer(Number(value.type === "boolean"))} AND TRY_CAST("$x" AS DOUBLE) = ${cast(value, "double")}`;
      return sql`CASE WHEN json_valid(${json}) AND ${value} IS NOT NULL THEN CASE WHEN json_type(${json}) = 'ARRAY' THEN len(list_filter(json_extract(${json}, '$[*]'), lambda "$x": ${same})) > 0 END END`;
    }),
    "Whether a JSON array holds the value.",
  ),
  offer(
    withDuckdb(
      "json_size",
      "varchar, varchar: bigint",
      template(
        validJson(
          "CAST(CASE json_type($1, $2) WHEN 'OBJECT' THEN len(json_keys($1, $2)) ELSE json_array_length($1, $2) END AS BIGINT)",
        ),
      ),
    ),
    "The number of members of the object or array at a path; 0 for a scalar.",
  ),
  offer(
    withDuckdb("is_json_scalar", "varchar: boolean", template("(json_type($1) NOT IN ('ARRAY', 'OBJECT'))")),
    "Whether the JSON is neither an array nor an object.",
  ),
  offer(
    signed("json_array_get", "varchar, bigint: varchar", {
      shims: { trino: template("json_format(json_array_get($1, $2))") },
    }),
    "An item of a JSON array, counted from 0.",
  ),
].flat();
