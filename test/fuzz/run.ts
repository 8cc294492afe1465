// Feeds made-up inputs to every parser. Anything but a result or a refusal, in good time, fails the run.
import { parseArgs } from "node:util";
import { inputAt, isAccepted, TARGETS } from "./targets.ts";

const USAGE = "Usage: npm run fuzz -- [--seed N] [--count N] [--first N] [--only REGEX] [--seconds N]";
const SLOW_MS = 3000;

const text = (value: string) => ({ type: "string", default: value }) as const;
const { only, ...numbers } = parseArgs({
  options: { seed: text("1"), count: text("10000"), first: text("0"), only: text(""), seconds: text("600") },
}).values;
const { seed, count, first, seconds } = Object.fromEntries(
  Object.entries(numbers).map(([key, value]) => [key, Number(value)]),
);
const targets = Object.entries(TARGETS).filter(([name]) => new RegExp(only, "i").test(name));
if (targets.length === 0 || ![seed, count, first, seconds].every(Number.isSafeInteger)) {
  console.error(`${USAGE}\nTargets: ${Object.keys(TARGETS).join(", ")}`);
  process.exit(2);
}

const shortened = (json: string) =>
  json.length > 500 ? `${json.slice(0, 300)} … ${json.slice(-150)} (${json.length})` : json;
const cpuMs = () => process.cpuUsage().user / 1000;

for (const [name, target] of targets) {
  const deadline = Date.now() + (seconds * 1000) / targets.length;
  const causes = new Set<string>();
  const tally = { tried: 0, accepted: 0, crashed: 0 };
  for (let index = first; index < first + count && Date.now() < deadline; index++, tally.tried++) {
    const input = inputAt(target, seed, index);
    const start = cpuMs();
    try {
      tally.accepted += Number(await isAccepted(target, input));
      if (cpuMs() - start > SLOW_MS) throw new Error(`It took ${Math.round(cpuMs() - start)} ms.`);
    } catch (error) {
      tally.crashed++;
      process.exitCode = 1;
      const cause = error.stack.split("\n").slice(0, 4).join("\n");
      if (!causes.has(cause))
        console.log(
          `--only "${name}" --seed ${seed} --first ${index} --count 1\n${shortened(JSON.stringify(input))}\n${cause}\n`,
        );
      causes.add(cause);
    }
  }
  console.log(`${name}: ${tally.tried} tried, ${tally.accepted} accepted, ${tally.crashed} crashed`);
}
