import { FLAVOUR_NAMES } from "../../lib/sql/flavours/flavours.ts";
import { functionNames } from "../../lib/sql/functions/library.ts";
import { withOtherStatement } from "../sql/other-statements.ts";
import type { Language } from "./inputs.ts";

const list = (text: string) => text.trim().split(/\s*[¦\n]\s*/);
const hole = (name: string) => `\${${name}}`;

const CONSTANTS = list(String.raw`
  0 ¦ 1 ¦ -1 ¦ 2.5 ¦ 1e308 ¦ 9223372036854775807 ¦ 400 ¦ NULL ¦ TRUE ¦ '' ¦ 'a' ¦ '(' ¦ '%a_\' ¦ E'\x41\U0010FFFF'
  'day' ¦ month ¦ 'UTC' ¦ 'Europe/Berlin' ¦ '$.a[0]' ¦ 'yyyy-MM-dd' ¦ '%Y-%q' ¦ '2024-02-30' ¦ DATE '9999-12-31'
  TIMESTAMP '0001-01-01 00:00:00' ¦ INTERVAL '7' DAY ¦ INTERVAL '99999999999 years' ¦ CURRENT_DATE ¦ now()`);

const OPERATIONS = list(`
  (@) ¦ @ + @ ¦ @ - @ ¦ @ * @ ¦ @ / @ ¦ @ % @ ¦ @ // @ ¦ @ ^ @ ¦ - @ ¦ @ || @ ¦ @ -> @ ¦ @ ->> @ ¦ @ ~ @ ¦ @ <=> @ ¦ @[@]
  @ = @ ¦ @ < @ ¦ @ >= @ ¦ @ AND @ ¦ @ OR @ ¦ NOT @ ¦ @ IS NULL ¦ @ IS NOT TRUE ¦ @ IS DISTINCT FROM @ ¦ @ IN (@, @)
  (@ BETWEEN @ AND @) ¦ @ LIKE @ ¦ @ ILIKE @ ESCAPE @ ¦ @ AT TIME ZONE @ ¦ INTERVAL (@) DAY ¦ @::date
  CASE WHEN @ THEN @ ELSE @ END ¦ CASE @ WHEN @ THEN @ WHEN @ THEN @ END ¦ CAST(@ AS DECIMAL(10, 2)) ¦ CAST(@ AS VARCHAR(3))
  TRY_CAST(@ AS BIGINT) ¦ CAST(@ AS TIMESTAMP WITH TIME ZONE) ¦ EXTRACT(YEAR FROM @) ¦ TRIM(LEADING @ FROM @)
  SUBSTRING(@ FROM @ FOR @) ¦ count(DISTINCT @) FILTER (WHERE @) ¦ percentile_cont(@) WITHIN GROUP (ORDER BY @)
  sum(@) OVER (PARTITION BY @ ORDER BY @ ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) ¦ lag(@) IGNORE NULLS OVER (ORDER BY @)`);

const CALLS = [...new Set(FLAVOUR_NAMES.flatMap(functionNames))].flatMap((name) =>
  ["@", "@, @", "@, @, @"].map((args) => `${name}(${args})`),
);
const FORMS = [...CALLS, ...Array(12).fill(OPERATIONS).flat()];

const sqlOver = (names: string[], wholes?: string[]): Language => ({
  forms: FORMS,
  atoms: [
    ...CONSTANTS,
    ...Array(Math.ceil(20 / names.length))
      .fill(names)
      .flat(),
  ],
  wholes,
});

const COLUMNS = ["id", "status", "amount", "day", '"id"'];
const PREDICATES = ["@", "@ IS NULL", "@ > @", "@ IN (@, @)"];

export const EXPRESSIONS = sqlOver(COLUMNS);

export const QUERIES: Language = {
  wholes: list(`
    SELECT @ AS a FROM orders ¦ SELECT @, count(*) FROM orders o GROUP BY 1 HAVING @ ORDER BY @ LIMIT 3
    WITH t (a) AS (SELECT @ FROM orders) SELECT * FROM t, t u ¦ SELECT @ FROM orders UNION SELECT @ FROM orders
    SELECT DISTINCT @ FROM orders LEFT JOIN (SELECT 1 AS id) c USING (id) WHERE @ ¦ SELECT * FROM (VALUES (@), (@)) v (a)
    SELECT o.* EXCEPT (id) FROM orders o SEMI JOIN (SELECT 1 AS k) c ON @ ¦ SELECT @ FROM orders GROUP BY ALL
    SELECT sum(@) OVER w FROM orders WINDOW w AS (ORDER BY @) ¦ SELECT 1 EXCEPT SELECT @ UNION ALL SELECT 2`),
  forms: [
    ...OPERATIONS,
    ...list(`(SELECT @) ¦ (SELECT max(@) FROM orders) ¦ EXISTS (SELECT 1 FROM orders WHERE @) ¦ @ IN (SELECT @ FROM orders)
      (WITH t AS (SELECT @ AS a) SELECT t.a FROM t, t u) ¦ sum(@) ¦ coalesce(@, @)`),
  ],
  atoms: EXPRESSIONS.atoms,
};

export const STATEMENTS: Language = {
  wholes: list(`
    SELECT @, MEASURE(sales) FROM orders GROUP BY 1 ¦ SELECT SUM(@) FROM orders WHERE @ IS NULL ¦ SELECT DISTINCT @ FROM orders
    SELECT @, SUM(CASE WHEN @ IS NULL THEN per_sale END) FROM all_metrics GROUP BY ROLLUP (1) HAVING COUNT(1) > 0 ORDER BY 2 LIMIT 3
    SELECT k, SUM(sales) FROM (SELECT @ AS k, sales FROM orders WHERE @ IS NOT NULL) s GROUP BY k
    SELECT k, SUM(m) OVER () FROM (SELECT @ AS k, AGG(revenue) AS m FROM orders GROUP BY 1) UNION ALL SELECT @, 1
    SELECT j IS NOT NULL, MEASURE(sales) FROM orders LEFT JOIN (SELECT @ AS j FROM orders GROUP BY 1 LIMIT 2) r ON @ = j GROUP BY 1
    WITH t AS (SELECT * FROM orders WHERE @ IS NULL) SELECT MIN(@) FROM t ¦ SELECT * FROM vernier.metrics.orders WHERE @ LIMIT 0
    SELECT @ FROM (SELECT column_name AS sale__state, ordinal_position AS sale FROM information_schema.columns) WHERE @ IS NULL
    EXECUTE IMMEDIATE 'SELECT ?, MEASURE(sales) FROM orders WHERE sale__state = ? LIMIT ?' USING @, @, 1 ¦ EXPLAIN SELECT @
    PREPARE p FROM SELECT ?, @ FROM orders ¦ SET SESSION vernier.as_of = @ ¦ SET TIME ZONE @ ¦ SHOW TABLES LIKE @ ESCAPE @
    DESCRIBE @ ¦ USE @ ¦ DEALLOCATE PREPARE @ ¦ CALL system.runtime.kill_query(query_id => @)`),
  forms: [
    ...OPERATIONS,
    ...list(`date_trunc('month', @) ¦ CAST(@ AS TIMESTAMP) ¦ date(@) ¦ MEASURE(@) ¦ SUM(@) ¦ MAX(@) ¦ coalesce(@, @) ¦ upper(@)
      (SELECT MEASURE(sales) FROM orders WHERE @ IS NULL) ¦ @ IN (SELECT @ FROM orders) ¦ from_iso8601_timestamp(@)
      @ AT TIME ZONE 'Asia/Tokyo' ¦ GROUPING(@)`),
  ],
  atoms: [
    ...sqlOver(list("sale__state ¦ sale ¦ metric_time ¦ metric_time__week ¦ customer__country ¦ sales ¦ orders")).atoms,
    ...list(`DOUBLE 'NaN' ¦ BIGINT '7' ¦ TIMESTAMP '2024-03-31 02:30 Europe/Berlin' ¦ current_user ¦ ? ¦ "é\r"`),
  ],
};

const JINJA_CALLS = list(`
  Dimension('sale__state') ¦ TimeDimension('metric_time', 'month') ¦ Entity('customer') ¦ Metric('sales', ['customer'])
  Dimension('state', entity_path=['sale']) ¦ Dimension("sale__day").grain('week').date_part('year')
  TimeDimension('metric_time', time_granularity_name='fiscal_half') ¦ Metric('revenue', group_by=['sale']).descending(True)`);

export const JINJA = sqlOver(
  JINJA_CALLS.map((call) => `{{ ${call} }}`),
  PREDICATES,
);
export const JINJA_NAMES: Language = {
  forms: ["{{ @ }}", "@.grain(@)", "Dimension(@)", "ref(@)", "source(@, @)", "ref(@, v=@)", "[@, @]", "@__@", "-@"],
  atoms: [
    ...JINJA_CALLS,
    ...list("'orders' ¦ 'day' ¦ sale__state ¦ metric_time ¦ month ¦ extract_year ¦ 2 ¦ ref('orders')"),
  ],
};

const FIELDS = ["status", "amount", "day_month", "buyer.id", "sales.revenue", "count", "own", "ld.user.email"];
export const LIGHTDASH_SQL = sqlOver([...FIELDS.map(hole), `${hole("TABLE")}.amount`], ["@", "@", "SUM(@)"]);

export const LIGHTDASH_FILTERS: Language = {
  forms: list(`!@ ¦ %@ ¦ @% ¦ > @ ¦ <= @ ¦ between @ and @ ¦ inThePast @ days ¦ inTheNext @ completed months
    inTheCurrent @ ¦ "@" ¦ @,@ ¦ ^@`),
  atoms: list(
    "paid ¦ null ¦ 5 ¦ -1.5e3 ¦ 999999999999 ¦ 2024-01-02 ¦ 2024-01-02T03:04Z ¦ 9999-12-31 ¦ week ¦ true ¦ O'Hara ¦ empty",
  ),
};

export const PREDICATES_BY_SAMPLE: Record<string, Language> = {
  native: sqlOver(
    ["sale__state", "metric_time", "metric_time__month", "customer__country", "sale", "revenue"],
    PREDICATES,
  ),
  metricflow: JINJA,
  datajunction: sqlOver(["status", "shop.orders.day", "shop.customer.country[buyer]", "shop.revenue"], PREDICATES),
  lightdash: sqlOver([...FIELDS.map(hole), "sales_day", "sales_amount", "sales_revenue"], PREDICATES),
};

export const HANDLEBARS: Language = {
  wholes: list(`'{{ @ }}' ¦ {{ @ }} ¦ "a{{{ @ }}}b" ¦ 1 /* {{ @ }} */ ¦ 'a' || '{{~ lowercase @ ~}}' ¦ {{#if @}}1{{/if}}
    {{! @ }}1 ¦ {{ date @ @ }} ¦ {{ replace @ @ @ }} ¦ {{> @}} ¦ {{ snakecase @ a=@ }} ¦ \\{{ @ }}`),
  forms: list(
    `(camelcase @) ¦ (sqlstring @) ¦ (date @ @) ¦ (replace @ @ @) ¦ (replace @ "." "$&$&") ¦ (@) ¦ ../@ ¦ @.@`,
  ),
  atoms: list(
    `startDate ¦ endDateISO ¦ startYear ¦ experimentId ¦ column ¦ "yyyy-MM" ¦ "'" ¦ "(" ¦ 1 ¦ true ¦ null ¦ this ¦ [a b]`,
  ),
};

export const JAVASCRIPT: Language = {
  forms: [
    ...list(`(@) ¦ @ + @ ¦ @ - @ ¦ @ / @ ¦ @ % @ ¦ @ ** @ ¦ @ === @ ¦ @ != @ ¦ @ < @ ¦ @ && @ ¦ (@ || @) ¦ (@ ?? @) ¦ !@ ¦ -(@)
      typeof @ ¦ (@ ? @ : @) ¦ @[@] ¦ @?.a ¦ @.length ¦ @.includes(@) ¦ @.startsWith(@) ¦ @.toLowerCase() ¦ @.match(@)
      [@, @].includes(@) ¦ Math.max(@, @) ¦ Math.min(...@) ¦ Math.round(@) ¦ parseInt(@) ¦ Number(@) ¦ String(@) ¦ /^a+/i.test(@)
      new Date(@).getUTCHours() ¦ sum(@) ¦ count(@) ¦ avg(@) ¦ percentile(@, @) ¦ countDistinct(@) ¦ @.filter(v => @)
      @.map(function (v) { return @ }) ¦ @.reduce((a, v) => a + @, @) ¦ @.some(v => @) ¦ @(@)`),
    `\`a${hole("@")}\``,
  ],
  atoms:
    list(String.raw`event.properties.a ¦ event.name ¦ event.time ¦ event ¦ value ¦ values ¦ values ¦ v ¦ 0 ¦ 1.5 ¦ 1e400 ¦ NaN
    "" ¦ "a'\\" ¦ "\0" ¦ true ¦ null ¦ undefined ¦ /(?<a>b)/ ¦ [] ¦ Math`),
};

export const YAML: Language = {
  forms: [
    "[@, @]",
    "{ a: @, b: @ }",
    "&a @",
    "{ <<: @ }",
    "\n- @",
    "\n  a: @",
    '"@"',
    "|\n  @",
    "@\n---\n@",
    "? @\n: @",
    "[@,\n@]",
    "{ @: @ }",
  ],
  atoms: list(
    "a ¦ 1 ¦ 007 ¦ *a ¦ ~ ¦ '' ¦ !!str 1 ¦ {} ¦ [] ¦ datasources: { a: { params: { b: c } } } ¦ vernier: 1 ¦ # a ¦ ...",
  ),
};

export const CSV: Language = {
  wholes: ["a,b\n@,@\n@,@\n", "a;b\n@;@\n", "@\n@\n@"],
  forms: ["@,@", "@;@", '"@"', "@\n@", "@ @", "@.@", "@/@/@"],
  atoms: ["", ...list("a ¦ 1 ¦ 1,5 ¦ 1.234 ¦ 2024-01-02 ¦ 13 ¦ 2024 ¦ Total ¦ NULL ¦ true ¦ 9:30 PM ¦ sep=;")],
};

/** What may stand in the place of any value of a definition. */
export const MISPLACED_VALUES = [
  ...withOtherStatement("id"),
  ...[
    null,
    true,
    0,
    -1,
    1.5,
    1e21,
    "",
    " ",
    "a",
    "a.b",
    "__proto__",
    "constructor",
    "999999999999 days",
    "{{",
    hole("a"),
  ],
  ...[
    [],
    [null],
    [[]],
    [1],
    ["a", "a"],
    [{}],
    {},
    { name: {} },
    { toString: 1 },
    { name: { toString: 1 } },
    { a: null },
  ],
];
