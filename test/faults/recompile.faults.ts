import { beforeAll, expect, test } from "vitest";
import { useAccount } from "./account.ts";
import { deploy, loadOrders, shop, totalsAt } from "./shop.ts";
import { sparingReads, underEveryFault } from "./trials.ts";

const account = useAccount();
beforeAll(() => loadOrders(account));

let factor = 0;

test("a recompile", (context) =>
  underEveryFault(
    context,
    account,
    async ({ isHidden }) => {
      const { witness, events, queue, schedules } = account;
      const minute = ++factor % 60;
      // The test fails, as a fault that made it pass would be the worse one.
      const tests = [{ name: "one_off", request: { metrics: ["revenue"] }, rows: [[totalsAt(factor)[0][0] + 1]] }];
      const cubes = [{ name: "daily", metrics: ["revenue"], groupBy: [], schedule: `${minute} * * * *` }];
      const version = await deploy(account, shop(factor, { tests, cubes }));
      const reason = expect.stringContaining(String(totalsAt(factor)[0][0]));
      for (const list of [events, queue]) list.length = 0;

      if (!(await account.stream())) {
        expect(isHidden).toBe(false);
        const { body } = await witness("GET", "/v1/metrics/revenue");
        expect(`${body.check.state} ${body.tests[0].state}`).toMatch(/^(pending|passed) (pending|failed)$/);
        expect(await account.stream(), "the record's second delivery").toBe(true);
      }
      // A busy engine fails no record: the rest is left to a job.
      if (queue.some(({ job }) => job.kind === "recompile")) {
        expect(isHidden).toBe(false);
        expect(await account.work({ kind: "recompile" })).toBe(true);
      }
      await account.proxy.landLateWrites();

      expect((await witness("GET", "/v1/metrics/revenue")).body).toMatchObject({
        check: { state: "passed", catalogVersion: version },
        tests: [{ state: "failed", reason }],
      });
      expect(events.length).toBeGreaterThan(0);
      for (const event of events) expect(event).toMatchObject({ version, broken: [{ name: "one_off", reason }] });
      expect([...schedules.values()]).toEqual([`cron(${minute} * * * ? *)`]);
      expect(queue.map(({ job }) => job)).toContainEqual({ kind: "build", cube: "daily" });
    },
    sparingReads,
  ));
