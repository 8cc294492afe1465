import { required } from "../../lib/base/collections.ts";
import type { MetricRequest } from "../../lib/model/request.ts";
import type { Settings } from "../harness/settings.ts";
import { assertSameAnswer } from "../queries/answers.ts";
import type { CatalogName, Cluster, Cost } from "./cluster.ts";

/** With `isCutOff`, the costs are lower bounds. */
export interface Outcome extends Cost {
  isCutOff: boolean;
}

/** More would only lengthen the run: Trino's own count of CPU time varies little once its code is compiled. */
const MOST_REPEATS = 7;
/** A statement that takes longer has had its code compiled within its first run. */
const SLOW_MS = 4000;

const middle = (values: readonly number[]) => required(values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]);

/** Checks each answer against the first statement's, then runs the statements in turn, and gives their median costs. */
export async function race<Name extends string>(
  cluster: Cluster,
  catalog: CatalogName,
  request: MetricRequest | undefined,
  statements: Partial<Record<Name, string>>,
  { repeats, limitMs }: Pick<Settings, "repeats" | "limitMs">,
): Promise<Partial<Record<Name, Outcome>>> {
  const contenders = [];
  for (const [name, sql] of Object.entries<string | undefined>(statements))
    if (sql) contenders.push({ name, sql, first: await cluster.run(catalog, sql, limitMs), runs: [] as Cost[] });
  const [ours, ...others] = contenders.map(({ name, first }) => ({ name, answer: first.answer }));
  for (const { name, answer } of others)
    if (request && ours?.answer && answer) assertSameAnswer(request, ours.answer, answer, name);

  const quick = contenders.filter(({ first }) => first.answer && first.cpuMs < SLOW_MS);
  for (let round = 0; round < Math.min(repeats, MOST_REPEATS); round++)
    for (const { sql, runs } of quick) runs.push(await cluster.run(catalog, sql, limitMs));
  const outcomes = contenders.map(({ name, first, runs }) => {
    const median = (cost: keyof Cost) => middle((runs.length > 0 ? runs : [first]).map((run) => run[cost]));
    const outcome = { cpuMs: median("cpuMs"), bytes: median("bytes"), peakMemory: median("peakMemory") };
    return [name, { ...outcome, isCutOff: !first.answer }];
  });
  return Object.fromEntries(outcomes);
}
