import { describe, expect, test } from "vitest";
import { comparable, REQUESTS, SEEDS } from "../../results/property/runs.ts";
import { build } from "../../support/cubes.ts";
import { ENGINE_UNDER_TEST } from "../../support/engines.ts";
import { useProject } from "../../support/project.ts";
import { seeded } from "../../support/random.ts";
import { referenceAnswer } from "./reference.ts";
import { randomRequest, randomShop } from "./world.ts";

const PEOPLE = [1, 2, 3, 4];

describe.each(SEEDS)("random shop %i", (seed) => {
  const random = seeded(seed);
  const { facts, project } = randomShop(random);
  const operator = useProject(project, { reacts: true });
  const allowed = Object.fromEntries(
    Object.entries(facts).map(([table, rows]) => [table, rows.filter(({ person }) => PEOPLE.includes(person))]),
  );

  test("any combination of questions gives the rows of a plain evaluation", { timeout: 900_000 }, async () => {
    const guarded = await operator.as({ people: PEOPLE });
    // The dialects that are no engine store no cubes.
    if (!["postgres", "sqlite"].includes(ENGINE_UNDER_TEST)) await build(operator, "daily");
    for (let count = 0; count < REQUESTS; count++) {
      const [served, visible] = count % 4 === 3 ? [guarded, allowed] : [operator, facts];
      const request = randomRequest(random);
      const { body } = await served.ask(request);
      if (/^The (postgres|sqlite) dialect cannot express/.test(body.detail)) continue;
      const context = JSON.stringify({ ...request, adHocDimensions: undefined, adHocMetrics: undefined });
      expect(body.detail, context).toBeUndefined();

      const { rows, timeRange } = referenceAnswer(visible, request);
      const [got, wanted] = [comparable(body.rows), comparable(rows)];
      const lacking = (some, others) => some.filter((row) => !others.includes(row)).slice(0, 4);
      expect(
        { extra: lacking(got, wanted), missing: lacking(wanted, got), count: got.length, timeRange: body.timeRange },
        context,
      ).toEqual({ extra: [], missing: [], count: wanted.length, timeRange });
    }
  });
});
