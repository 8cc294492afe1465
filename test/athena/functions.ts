/**
 * Every function that the `athena` dialect may emit by itself, under its page of Trino's manual. Athena's guide refers
 * to those pages for engine version 3, and names no release of Trino, so only functions that the manual already had in
 * 2020, two years before that engine, belong here.
 */
const BY_PAGE = {
  aggregate:
    "approx_percentile arbitrary array_agg avg bitwise_and_agg bitwise_or_agg bool_and bool_or corr count covar_pop covar_samp histogram max max_by min min_by stddev_pop stddev_samp sum var_pop var_samp",
  array:
    "all_match any_match array_join array_max array_min array_sort cardinality concat contains element_at filter flatten reduce repeat sequence slice transform zip_with",
  binary: "md5 to_hex",
  comparison: "greatest least",
  conditional: "coalesce nullif try",
  conversion: "typeof",
  datetime:
    "at_timezone date_add date_diff date_parse date_trunc day day_of_week day_of_year format_datetime from_iso8601_timestamp from_unixtime hour minute month quarter second to_unixtime week with_timezone year",
  hyperloglog: "approx_set merge",
  json: "json_array_length json_extract json_extract_scalar json_format",
  map: "map map_entries map_keys",
  math: "abs acos asin atan atan2 cbrt ceil cos degrees exp floor is_infinite is_nan ln log10 log2 power radians round sign sin sqrt tan truncate width_bucket",
  regexp: "regexp_extract regexp_like regexp_replace regexp_split",
  string:
    "length lower lpad ltrim replace reverse rpad rtrim split split_part starts_with strpos substr to_utf8 translate trim upper",
  window: "cume_dist dense_rank first_value lag last_value lead nth_value ntile percent_rank rank row_number",
};

export const ATHENA_FUNCTIONS = Object.values(BY_PAGE).join(" ").split(" ").sort();

/** The printer writes functions in lower case and keywords in upper case. */
export function functionsIn(sql: string): string[] {
  const code = sql.replace(/'[^']*'|"[^"]*"/g, "");
  return [...code.matchAll(/\b([a-z][a-z\d_]*)\(/g)].map(([, name]) => name);
}
