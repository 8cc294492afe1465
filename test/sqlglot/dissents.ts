/** The cases on which sqlglot does not give the manual's value, each by the start of its text, under the reason. */
const REASONS: Record<string, Record<string, string[]>> = {
  "It leaves the text for DuckDB, which means something else by it": {
    bigquery: [
      "EXTRACT(WEEK FROM DATE",
      "EXTRACT(WEEK(MONDAY)",
      "EXTRACT(MILLISECOND",
      "EXTRACT(HOUR FROM t AT",
      "TIMESTAMP_TRUNC(t, DAY,",
      "DATE_DIFF(TIMESTAMP",
      "SAFE_CAST('1.5'",
      "CAST(x AS INT64)",
      "CAST('1.23456'",
      "SUBSTR(s, 0",
      "TRIM(",
    ],
    snowflake: ["CONVERT_TIMEZONE('Asia/Tokyo'", "PARSE_JSON(js):name"],
    redshift: ["CONCAT(", "REGEXP_REPLACE(", "s SIMILAR TO"],
    databricks: ["datediff(MONTH", "js:name"],
  },
  "It drops or garbles a zone or a format": {
    bigquery: ["FORMAT_TIMESTAMP("],
    snowflake: ["TO_CHAR(t,", "TO_VARCHAR("],
    postgres: ["to_char("],
  },
  "DuckDB cannot run its translation": {
    bigquery: ["EXTRACT(DATE", "FORMAT_DATE(", "SAFE.", "PARSE_TIMESTAMP(", "SAFE_MULTIPLY(", "list[", "(SELECT price"],
    snowflake: ["born + INTERVAL", "list["],
    redshift: ["TRUNC(", "s::varchar", "NVL("],
    databricks: ["try_add(", "substring_index(", "size("],
    postgres: ["s <> ALL", "s ILIKE ANY", "width_bucket("],
  },
  "It reads the real clock": { bigquery: ["CURRENT_DATE("] },
};

export const dissentOn = (flavour: string, sql: string): string | undefined =>
  Object.keys(REASONS).find((reason) => REASONS[reason][flavour]?.some((start) => sql.startsWith(start)));
