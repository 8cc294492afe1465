// The conformance suites that Vernier covers. They are not part of the project, and are run if they are beside it.
import { existsSync } from "node:fs";
import { join } from "node:path";

const SUITES = [
  "sql",
  "metricflow",
  "datajunction",
  "lightdash",
  "growthbook",
  "questions",
  "field/reach",
  "facts",
  "field/other-formats",
];

/** Cases whose expected rows are wrong. docs/metricflow.md has the evidence. */
const DISPUTED = ["metrics/cumulative_time_offset_metric_with_time_constraint"];

const folder = process.env.CONFORMANCE_DIR ?? "../shared/conformance";

/** The suites' folders. It says what will not be run. */
export function suiteFolders() {
  if (!existsSync(folder)) {
    console.log(`No conformance suites in ${folder}: none were run.`);
    return [];
  }
  console.log(`Not run, as their expected rows are disputed: ${DISPUTED.join(", ")}`);
  return SUITES.map((suite) => join(folder, suite));
}

/** Node's arguments to run the cases under `folders`, on a server started with `flags`. */
export function runnerArguments(folders, flags) {
  return [join(folder, "run"), "--only", `^(?!(${DISPUTED.join("|")})$)`, ...folders, "--", ...flags];
}
