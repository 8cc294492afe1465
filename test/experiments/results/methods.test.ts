import { describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { native } from "../../support/definitions.ts";
import { analyse, config, facts } from "../../support/experiments.ts";
import { useProject } from "../../support/project.ts";
import { expectRows } from "../../support/rows.ts";

const near = (value: number) => expect.closeTo(value, 9);
const LOAD = { factTableId: "loads", column: "ms" };
const quantile = (type: string) => ({
  metricType: "quantile",
  numerator: LOAD,
  quantileSettings: { type, quantile: 0.8 },
});

const PROJECT = {
  // Each variation has the units 0 to 149, with u % 5 rows each.
  tables: {
    exposures: `SELECT range AS user_id, TIMESTAMP '2024-03-10' AS timestamp, 'e' AS experiment_id, range // 150 AS variation_id,
      range % 25 AS city FROM range(300)`,
    loads: `SELECT v * 150 + u AS user_id, TIMESTAMP '2024-03-11' AS timestamp, (u * 37 + r * r * 11 + v * 5) % 101 + u % 7 * (10 + v) AS ms
      FROM range(2) AS a(v), range(150) AS b(u), range(4) AS c(r) WHERE r < u % 5`,
  },
  files: {
    ...config({ exposure: { dimensions: ["city"] } }),
    ...facts({
      tables: { loads: { sql: "SELECT * FROM loads" } },
      metrics: {
        of_units: quantile("unit"),
        of_rows: quantile("event"),
        total: { metricType: "mean", numerator: LOAD },
        flat: { metricType: "mean", numerator: LOAD, priorSettings: { override: true, proper: false } },
      },
    }),
  },
};
const FREQUENTIST = { statsEngine: "frequentist" };

describe("an analysis", () => {
  const served = useProject(PROJECT);
  const compared = async (request: object) =>
    (await analyse(served, request)).rows.filter(({ variation }) => variation === "1");

  // The expected values are from NumPy's quantiles and GrowthBook's package gbstats 0.8.0.
  test("gives the quantiles of gbstats", async () => {
    const metrics = ["of_units", "of_rows"];
    expect(await compared({ metrics, ...FREQUENTIST })).toMatchObject([
      {
        users: 150,
        mean: near(293),
        stddev: near(275.66520128850107),
        ci_low: near(-0.12968300835793845),
        p_value: near(0.41331357357424503),
      },
      {
        users: 150,
        mean: near(117),
        stddev: near(51.81269383891912),
        ci_low: near(-0.016547733960404),
        p_value: near(0.11961069732330509),
      },
    ]);
    expect((await compared({ metrics })).map((row) => row.chance_to_beat_control)).toEqual(
      [0.7936826498312592, 0.94045987157204].map(near),
    );
  });

  test("keeps all of a dimension's values apart for a quantile, which cannot be merged", async () => {
    const rows = await compared({ metrics: ["of_units", "total"], dimension: "exp:city" });
    expect(["of_units", "total"].map((name) => rows.filter(({ metric }) => metric === name).length)).toEqual([25, 20]);
  });

  test("corrects its goals together, and widens their intervals to match", async () => {
    const request = { metrics: ["of_units", "of_rows", "total"], pValueCorrection: "holm-bonferroni", ...FREQUENTIST };
    const [units, rows, total] = await compared({ ...request, goalMetrics: ["OF_ROWS", "of_units"] });
    expect([units, rows, total].map((row) => row.p_value_adjusted)).toEqual([
      near(units.p_value),
      near(2 * rows.p_value),
      null,
    ]);
    // The uplift is then 1.177 standard errors, and the interval reaches 1.96 of them.
    expect(rows.ci_high_adjusted / rows.uplift - 1).toBeCloseTo(1.96 / 1.177, 2);
    expect(units.ci_low_adjusted).toBeLessThanOrEqual(units.ci_low);
  });

  // The expected values are from SciPy's normal distribution and root finder.
  test.each([
    [{}, [4559, 4559]],
    [{ variations: [{ id: "0" }] }, [4559]],
    [
      {
        variations: [
          { id: "0", weight: 4 },
          { id: "1", weight: 1 },
        ],
        power: { effect: 0.05, target: 0.9 },
      },
      [14809, 3703],
    ],
    [{ metrics: ["total", "flat"], pValueCorrection: "holm-bonferroni", ...FREQUENTIST }, [5520, 5520, 5520, 5520]],
  ])("with %j needs %j units", async (request, needed) => {
    const { rows } = await analyse(served, { metrics: ["total"], power: { effect: 0.05 }, ...request });
    expect(rows.map((row) => row.units_needed)).toEqual(needed);
  });

  test("gives the power that it has so far, and needs more units if it is sequential", async () => {
    const request = { metrics: ["total"], power: { effect: 0.05 }, ...FREQUENTIST };
    const [[fixed], [sequential]] = [
      await compared(request),
      await compared({ ...request, sequentialTestingEnabled: true }),
    ];
    expect(fixed.power).toBeCloseTo(0.08007706208608663, 9);
    expect(sequential.units_needed).toBeGreaterThan(1.5 * fixed.units_needed);
  });
});

describe("the organization's settings", () => {
  const settings = {
    statsEngine: "frequentist",
    pValueThreshold: 0.1,
    pValueCorrection: "benjamini-hochberg",
    sequentialTestingEnabled: true,
    metricDefaults: { minimumSampleSize: 150, priorSettings: { proper: true, mean: 0, stddev: 0.01 } },
    confidenceLevel: 0.9,
  };
  const files = { ...PROJECT.files, "organization.yml": stringify({ organization: { settings } }) };
  const ignoring = useProject({ ...PROJECT, files });
  const applying = useProject({
    ...PROJECT,
    files: { ...files, "opt.yml": native({ settings: { organizationDefaults: true } }) },
  });
  const metrics = ["total", "flat"];

  test("are only warned of, unless the project opts in", async () => {
    expect(ignoring.diagnostics.filter(({ code }) => code === "not_read")).toHaveLength(5);
    const { rows, notices } = await analyse(ignoring, { metrics });
    expect([rows[1].p_value, rows[1].uplift, notices]).toEqual([null, rows[3].uplift, []]);
  });

  test("then give what a request with the same settings does, and say so", async () => {
    const { metricDefaults: _, confidenceLevel: __, ...stated } = settings;
    const [usual, asked] = [await analyse(applying, { metrics }), await analyse(ignoring, { metrics, ...stated })];
    expectRows(usual.rows.map(Object.values), asked.rows.map(Object.values));
    expect(usual.notices).toEqual([
      { code: "defaults_applied", message: expect.stringContaining("pValueThreshold 0.1") },
    ]);
  });

  test("give way to the request, and their prior to a metric's own", async () => {
    const { rows, notices } = await analyse(applying, { metrics, statsEngine: "bayesian" });
    expect([notices, rows[1].p_value_adjusted]).toEqual([[], undefined]);
    expect(rows[3].uplift).toEqual(near((await analyse(ignoring, { metrics })).rows[3].uplift));
    expect(Math.abs(rows[1].uplift)).toBeLessThan(Math.abs(rows[3].uplift) / 20);
  });
});
