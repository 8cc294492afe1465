import { beforeAll, describe, expect, test } from "vitest";
import { build } from "../../support/cubes.ts";
import { useProject } from "../../support/project.ts";
import { seeded } from "../../support/random.ts";
import { comparable, SEEDS } from "../property/runs.ts";
import { lawsOf } from "./laws.ts";
import { projectOf } from "./world.ts";

/** For each law, in each project. */
const PAIRS = Number(process.env.PROPERTY_PAIRS ?? 8);

describe.each(SEEDS)("the laws of time, in random project %i", (seed) => {
  const hasCalendar = seed % 2 === 1;
  const served = useProject(projectOf(seeded(seed), hasCalendar));
  beforeAll(() => build(served, "daily"));
  let fromCubes = 0;

  async function rowsOf(request: object, context: string) {
    const { body } = await served.ask({ ...request, useCache: false, pageSize: 10_000 });
    expect(body.detail, context).toBeUndefined();
    fromCubes += Number(body.stats.cube !== null);
    return body.rows;
  }

  test.each(Object.keys(lawsOf(seeded(seed), hasCalendar)))("%s", { timeout: 3_000_000 }, async (name) => {
    const law = lawsOf(seeded(seed * 100 + name.length), hasCalendar)[name];
    let withValues = 0;
    for (let count = 0; count < PAIRS; count++) {
      const { request, other, expected = (rows) => rows, compared = (rows) => rows } = law();
      const context = `${JSON.stringify(request)}\n${JSON.stringify(other)}`;
      // The cube may answer one side, and never the other.
      const [got, wanted] = await Promise.all([
        rowsOf(request, context),
        rowsOf({ ...other, useCubes: false }, context),
      ]);
      expect(comparable(compared(got)), context).toEqual(comparable(compared(expected(wanted))));
      withValues += Number(got.some((row) => row.at(-1)));
    }
    expect(withValues).toBeGreaterThanOrEqual(PAIRS / 4);
  });

  test("the cube answered some of those requests", () => expect(fromCubes).toBeGreaterThan(0));
});
