import { describe, expect, test } from "vitest";
import { comparable, REQUESTS, SEEDS } from "../../results/property/runs.ts";
import { randomWorld } from "../../results/property/world.ts";
import { useProject } from "../../support/project.ts";
import { type Random, seeded } from "../../support/random.ts";
import { sqlClient } from "../sql-client.ts";

/** A group-by of a request, in one of the ways that tools write it. */
function keyOf(random: Random, name: string): string {
  const [, grain] = /^metric_time__(day|week|month|quarter)$/.exec(name) ?? [];
  if (!grain) return random.pick([name, `"${name}"`, name.toUpperCase()]);
  return random.pick([
    name,
    `date_trunc('${grain}', metric_time)`,
    `date_trunc('${grain}', CAST(metric_time AS TIMESTAMP))`,
    `CAST(date_trunc('${grain}', date(metric_time)) AS DATE)`,
  ]);
}

function statementOf(random: Random, { metrics, groupBy, where, limit }): string {
  const written = groupBy.map((name) => keyOf(random, name));
  const isWrapped = random.chance(0.4);
  const keys = isWrapped ? written.map((_, at) => `source.k${at}`) : written;
  const conditions = where.map((each) =>
    random.chance(0.5)
      ? `(${each})`
      : `(${each.replace(/^metric_time__day (\S+) '(.{10})'$/, "metric_time $1 TIMESTAMP '$2 00:00:00'")})`,
  );
  const filtered = `all_metrics${conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : ""}`;
  const from = isWrapped
    ? `(SELECT ${[...written.map((key, at) => `${key} AS k${at}`), ...metrics]} FROM ${filtered}) AS source`
    : filtered;
  const items = [
    ...keys.map((key, at) => `${key} AS g${at}`),
    ...metrics.map((name) => `${random.pick(["MEASURE", "SUM", "AGG"])}(${name}) AS ${name}`),
  ];
  const groups = keys.length > 0 ? ` GROUP BY ${random.chance(0.5) ? keys : keys.map((_, at) => at + 1)}` : "";
  const select = `SELECT ${items} FROM ${from}${groups}${limit ? ` LIMIT ${limit}` : ""}`;
  return random.pick([select, `SELECT * FROM (${select})`, `WITH result AS (${select}) SELECT * FROM result`]);
}

const withDays = (rows: unknown[][]) =>
  rows.map((row) => row.map((value) => (typeof value === "string" ? value.replace(" 00:00:00.000", "") : value)));

describe.each(SEEDS)("random project %i", (seed) => {
  const random = seeded(seed + 1000);
  const world = randomWorld(random, seed % 2 === 1);
  const served = useProject(world.project);

  function randomRequest() {
    const { metrics, groupBy, filter, timeFilter, startTime, endTime } = world.request();
    const bounds = [startTime && `metric_time__day >= '${startTime}'`, endTime && `metric_time__day <= '${endTime}'`];
    const where = [filter?.sql, timeFilter?.sql, ...bounds].filter(Boolean);
    return {
      metrics: metrics.map(({ name }) => name),
      groupBy,
      where,
      limit: random.maybe(0.2, () => 1 + random.below(9)),
    };
  }

  test("a request written as SQL gives the rows, or the refusal, of /v1/queries", { timeout: 900_000 }, async () => {
    let answered = 0;
    for (let count = 0; count < REQUESTS / 2; count++) {
      const request = randomRequest();
      const statement = statementOf(random, request);
      const [{ body }, answer] = [await served.ask(request), await sqlClient(served.url).run(statement)];
      expect(answer.error?.errorType, `${statement}\n${answer.error?.message ?? body.detail}`).toBe(
        body.detail && "USER_ERROR",
      );
      if (body.detail) continue;
      expect(comparable(withDays(answer.rows)), statement).toEqual(comparable(body.rows));
      answered++;
    }
    expect(answered).toBeGreaterThan(REQUESTS / 6);
  });

  test("a sum over groups is refused, or is the metric at the coarser grouping", { timeout: 900_000 }, async () => {
    const outcomes = new Set<boolean>();
    const nonZero = (rows: unknown[][]) => comparable(withDays(rows).filter((row) => row.at(-1)));
    for (const { name } of world.metrics) {
      const [merged, ...kept] = random.pick([
        ["colour", "metric_time__month"],
        ["shop__region", "metric_time__day"],
        ["metric_time__week", "colour"],
        ["metric_time__month"],
      ]);
      const where = ["metric_time__day BETWEEN '2024-01-01' AND '2024-03-31'"];
      const inner = `SELECT ${[merged, ...kept]}, MEASURE(${name}) FROM all_metrics WHERE ${where} GROUP BY ${[merged, ...kept]}`;
      const statement = `SELECT ${[...kept, `SUM(${name})`]} FROM (${inner}) ${kept.length > 0 ? "GROUP BY 1" : ""}`;
      const answer = await sqlClient(served.url).run(statement);
      outcomes.add(!answer.error);
      if (answer.error) continue;
      const { body } = await served.ask({ metrics: [name], groupBy: kept, where });
      // An offset may have no value without a time to offset.
      if (!body.detail) expect(nonZero(answer.rows), statement).toEqual(nonZero(body.rows));
    }
    expect(outcomes).toEqual(new Set([true, false]));
  });
});
