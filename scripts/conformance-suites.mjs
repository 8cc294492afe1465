// The conformance suites that Vernier covers. They are not part of the project, and are run if they are beside it.
import { existsSync } from "node:fs";
import { join } from "node:path";

const SUITES = [
  "sql",
  "metricflow",
  "field/dbt",
  "datajunction",
  "lightdash",
  "field/lightdash",
  "growthbook",
  "questions",
  "field/reach",
  "field/flavours",
  "facts",
  "field/other-formats",
  "field/time",
];

const folder = process.env.CONFORMANCE_DIR ?? "../shared/conformance";

/** The suites' folders. It says so if they are missing. */
export function suiteFolders() {
  if (!existsSync(folder)) {
    console.log(`No conformance suites in ${folder}: none were run.`);
    return [];
  }
  return SUITES.map((suite) => join(folder, suite));
}

/** Node's arguments to run the cases under `folders`, on a server started with `flags`. */
export function runnerArguments(folders, flags) {
  return [join(folder, "run"), ...folders, "--", ...flags];
}
