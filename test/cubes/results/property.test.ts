// Trap 28: any request gives the same rows with a cube as without.
import { describe, expect, test } from "vitest";
import { randomExplore, requestOf } from "../../results/property/join-graph.ts";
import { comparable, REQUESTS, SEEDS } from "../../results/property/runs.ts";
import { randomWorld } from "../../results/property/world.ts";
import { build } from "../../support/cubes.ts";
import { native } from "../../support/definitions.ts";
import { type Served, useProject } from "../../support/project.ts";
import { seeded } from "../../support/random.ts";

/** Keeps to the metrics that the cube takes. Undefined if it takes none. */
async function deployAndBuild(served: Served, cube: { metrics: string[] }) {
  const deploy = (cubes: object[], options = {}) => served.deploy("cubes", { "cubes.yml": native({ cubes }) }, options);
  const alone = cube.metrics.map((metric) => ({ ...cube, name: metric, metrics: [metric] }));
  const { diagnostics } = (await deploy(alone, { dryRun: true, allowInvalid: true })).body;
  const refused = diagnostics
    .filter(({ severity }) => severity === "error")
    .map(({ message }) => message.split('"')[1]);
  const metrics = cube.metrics.filter((metric) => !refused.includes(metric));
  if (metrics.length === 0 || (await deploy([{ ...cube, name: "random", metrics }])).status !== 200) return undefined;
  await build(served, "random");
  return metrics;
}

/** Whether the cube answered. */
async function agrees(served: Served, request: object, cube: object): Promise<boolean> {
  const { body: compiled } = await served.call("POST", "/v1/sql", request);
  if (!compiled.cube) return false;
  const [fromCube, raw] = await Promise.all([true, false].map((useCubes) => served.ask({ ...request, useCubes })));
  const context = JSON.stringify({ request, cube });
  expect([fromCube.body.detail, fromCube.body.stats?.cube, raw.body.stats?.cube], context).toEqual([
    undefined,
    "random",
    null,
  ]);
  expect(fromCube.body.columns, context).toEqual(raw.body.columns);
  expect(comparable(fromCube.body.rows), context).toEqual(comparable(raw.body.rows));
  return true;
}

describe.each(SEEDS)("random project %i", (seed) => {
  const random = seeded(seed);
  const world = randomWorld(random, seed % 2 === 1);
  const served = useProject(world.project);

  test("random cubes give the rows of their sources", { timeout: 900_000 }, async () => {
    const { pick, maybe, some } = random;
    const groupings = [
      ["metric_time__day", "colour", "shop__region", "person"],
      ["metric_time__day", ...some(["colour", "shop__region"], 3)],
      [`metric_time__${pick(["week", "month"])}`, ...some(["colour", "shop__region"], 3)],
    ];
    let answered = 0;
    for (const groupBy of groupings) {
      const cube = {
        metrics: some(world.metrics, 400)
          .map(({ name }) => name)
          .slice(0, 20),
        groupBy,
        where: maybe(0.15, () => "colour = 'red'"),
        startTime: maybe(0.15, () => "2024-01-01"),
        ...pick([{}, { lookback: "2 days", batch: "2 months" }]),
        fresh: groupings.indexOf(groupBy) % 2 === seed % 2,
      };
      const metrics = await deployAndBuild(served, cube);
      if (metrics && cube.lookback) await build(served, "random");
      for (let tries = 0, hits = 0; metrics && tries < REQUESTS * 3 && hits < REQUESTS / 3; tries++) {
        const { filter, timeFilter, startTime, endTime, ...asked } = world.request();
        const request = {
          metrics: [...new Set(asked.metrics.map(() => pick(metrics)))],
          groupBy: pick([asked.groupBy, asked.groupBy, groupBy]),
          where: [filter?.sql, timeFilter?.sql, cube.where && maybe(0.8, () => cube.where)].filter(Boolean),
          startTime,
          endTime,
        };
        if (await agrees(served, request, cube)) [hits, answered] = [hits + 1, answered + 1];
      }
    }
    expect(answered).toBeGreaterThan(REQUESTS / 2);
  });
});

describe.each(SEEDS)("random join graph %i", (seed) => {
  const random = seeded(seed);
  const explore = randomExplore(random);
  const served = useProject(explore.project);

  test("cubes over joins that drop or repeat rows give the rows of their sources", { timeout: 900_000 }, async () => {
    let answered = 0;
    for (let count = 0; count < REQUESTS / 10; count++) {
      const asked = requestOf(explore.request());
      const cube = { ...asked, metrics: [...new Set(asked.metrics.map((name) => name.replace("_middle", "_total")))] };
      const { body } = await served.deploy("cubes", { "cubes.yml": native({ cubes: [{ ...cube, name: "random" }] }) });
      expect(body.detail).toBeUndefined();
      await build(served, "random");
      for (let tries = 0; tries < 8; tries++) {
        const other = requestOf(explore.request());
        const request = {
          metrics: [cube.metrics[0], ...random.some(cube.metrics.slice(1), 3)].filter(Boolean),
          groupBy: random.some(cube.groupBy, 3).filter(Boolean),
          where: [...cube.where, ...(random.chance(0.3) ? other.where : [])],
        };
        if (await agrees(served, tries === 0 ? cube : request, cube)) answered++;
      }
    }
    expect(answered).toBeGreaterThanOrEqual(REQUESTS / 10);
  });
});
