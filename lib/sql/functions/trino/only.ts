// The functions of Athena and Trino that no other engine has. Only their results' types are known here; the engine
// checks their arguments.
import { sql, sqlCall, template } from "../../dialects/dialect.ts";
import { TRINO_FAMILY } from "../../flavours/flavours.ts";
import { textOf } from "../../literals.ts";
import type { Shim } from "../../tree.ts";
import { type Spelling, spell } from "../define.ts";
import { offer, signed, spellSigned, withDuckdb } from "../signatures.ts";

/** By the type of their result. */
const SCALARS = {
  boolean: "luhn_check",
  bigint: `bit_count bitwise_left_shift bitwise_right_shift bitwise_right_shift_arithmetic crc32 from_base
    from_big_endian_32 from_big_endian_64 hamming_distance index intersection_cardinality levenshtein_distance
    regexp_position timezone_hour timezone_minute`,
  decimal: "parse_data_size parse_presto_data_size",
  real: "from_ieee754_32",
  double: `beta_cdf from_ieee754_64 inverse_beta_cdf inverse_normal_cdf jaccard_index normal_cdf quantile_at_value t_cdf
    t_pdf wilson_interval_lower wilson_interval_upper`,
  varchar: `bar char2hexint format format_number human_readable_seconds render soundex title_case to_base to_base32
    to_base64url word_stem`,
  timestamptz: "from_iso8601_timestamp_nanos from_unixtime_nanos",
  "map(bigint, bigint)": "hash_counts",
  unknown: `color empty_approx_set from_base32 from_base64url hmac_md5 hmac_sha1 hmac_sha256 hmac_sha512 murmur3
    parse_duration rgb sha512 spooky_hash_v2_32 spooky_hash_v2_64 to_big_endian_32 to_big_endian_64 to_ieee754_32
    to_ieee754_64 value_at_quantile values_at_quantiles xxhash64`,
};

const GEOSPATIAL = {
  boolean: `st_contains st_crosses st_disjoint st_equals st_intersects st_isclosed st_isempty st_isring st_issimple
    st_isvalid st_overlaps st_relate st_touches st_within`,
  bigint: `bing_tile_zoom_level st_coorddim st_dimension st_numgeometries st_numinteriorring st_numpoints`,
  double: `great_circle_distance line_locate_point st_area st_distance st_length st_x st_xmax st_xmin st_y st_ymax st_ymin`,
  varchar: `bing_tile_quadkey geometry_invalid_reason st_astext st_geometrytype to_encoded_polyline to_geojson_geometry`,
  "row(x bigint, y bigint)": "bing_tile_coordinates",
  "array(unknown)": `bing_tiles_around geometry_to_bing_tiles line_interpolate_points st_envelopeaspts st_geometries
    st_interiorrings st_points`,
  unknown: `bing_tile bing_tile_at bing_tile_polygon from_encoded_polyline from_geojson_geometry
    geometry_from_hadoop_shape geometry_nearest_points geometry_union line_interpolate_point simplify_geometry
    st_asbinary st_boundary st_buffer st_centroid st_convexhull st_difference st_endpoint st_envelope st_exteriorring
    st_geometryfromtext st_geometryn st_geomfrombinary st_interiorringn st_intersection st_linefromtext st_linestring
    st_multipoint st_point st_pointn st_polygon st_startpoint st_symdifference st_union to_geometry
    to_spherical_geography`,
};

const AGGREGATES = {
  unknown:
    "approx_set convex_hull_agg geometry_union_agg make_set_digest merge merge_set_digest qdigest_agg tdigest_agg",
};

/** One entry of the manual for each type, under all its names. */
function listed(byType: Record<string, string>, about: string, isAggregate = false): Spelling[] {
  return Object.entries(byType).flatMap(([type, list]) => {
    const [names, signature] = [list.split(/\s+/), `unknown?, unknown...: ${type}`];
    return spellSigned(names.join(" "), signature, about, (first) => first).map((spelling) => {
      const fn = signed(spelling.name, signature, { optional: 2, aggregate: isAggregate ? {} : undefined });
      return { ...spelling, optional: 2, build: (args) => fn(...args) };
    });
  });
}

/** A request is answered from a cube or an earlier result where it can be, so it may call none of these. */
const forDefinitions = (name: string, signature: string, about: string, duckdb?: Shim | string) =>
  offer(duckdb ? withDuckdb(name, signature, duckdb) : signed(name, signature), about).map((spelling) => ({
    ...spelling,
    isForDefinitions: true,
  }));

const randomInteger: Shim = ([first, second]) =>
  second
    ? sql`(${first} + CAST(floor(random() * (${second} - ${first})) AS BIGINT))`
    : sql`CAST(floor(random() * ${first}) AS BIGINT)`;

/** Its form is a keyword, which the parser hands on as text. */
const normalize = signed("normalize", "varchar, varchar?: varchar", {
  shims: {
    trino: ([value, form]) => {
      const keyword = form ? /^NFK?[CD]$/.exec((textOf(form) ?? "").toUpperCase())?.[0] : "NFC";
      return keyword === undefined ? undefined : sqlCall("normalize", [value, sql([keyword])]);
    },
  },
});

const only = (name: string, signature: string, about: string) => offer(signed(name, signature), about);

export const trinoOnlySpellings: Spelling[] = [
  listed(SCALARS, "As in Trino's manual."),
  listed(GEOSPATIAL, "Geospatial, as in Trino's manual."),
  spell(
    "normalize",
    ["text", "flags?"],
    "The text in a normal form of Unicode, such as `NFC`.",
    normalize,
    TRINO_FAMILY,
  ),
  only("strpos", "varchar, varchar, bigint: bigint", "Where the second text is for the nth time."),
  only(
    "regexp_replace",
    "varchar, varchar, array(varchar) -> varchar: varchar",
    "Replaces every match by the lambda's value for its groups.",
  ),
  only("from_utf8", "varbinary, T: varchar", "Bytes as text, with a replacement for those that are none."),
  only(
    "from_unixtime",
    "double, bigint, bigint: timestamptz",
    "The time so many seconds after 1970, at an offset of hours and minutes.",
  ),
  only("timezone", "timestamptz: varchar", "The zone that a time carries."),
  ...["rand", "random"].flatMap((name) => [
    forDefinitions(name, ": double", "A random number from 0 up to 1.", "random"),
    forDefinitions(
      name,
      "bigint, bigint?: bigint",
      "A random integer below a bound, or from one bound up to another.",
      randomInteger,
    ),
  ]),
  forDefinitions("shuffle", "array(T): array(T)", "The items in a random order."),
  forDefinitions("uuid", ": unknown", "A random UUID.", "uuid"),
  forDefinitions("typeof", "T: varchar", "The engine's name for the value's type.", "typeof"),
  forDefinitions("current_timezone", ": varchar", "The zone of the engine's session.", template("'UTC'")),
  forDefinitions("current_groups", ": array(varchar)", "The groups of the engine's user."),
  forDefinitions("invoker_principal", ": varchar", "The role that Athena runs the query for."),
].flat();

export const trinoOnlyAggregates = listed(AGGREGATES, "Sketches and shapes, as in Trino's manual.", true);
