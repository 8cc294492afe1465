import { stringify } from "yaml";
import { find, foldName } from "../../model/catalog.ts";
import type { ProjectFile } from "../../model/project.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { Problem } from "../problem.ts";
import { metricIn } from "./definitions.ts";
import type { ChangeOptions, Deployment, Deployments } from "./deployments.ts";

/** Metrics that are put one at a time are native files in this project, so they are checked and versioned like any. */
const PROJECT = "api";

const pathOf = (name: string) => `metrics/metric-${encodeURIComponent(foldName(name))}.yml`;
const without = (files: readonly ProjectFile[], name: string) => files.filter(({ path }) => path !== pathOf(name));

export function putMetric(
  deployments: Deployments,
  name: string,
  definition: Record<string, unknown>,
  options: ChangeOptions,
): Promise<Deployment> {
  if (definition.name !== undefined && definition.name !== name) {
    throw new Problem(
      422,
      "invalid_request",
      `The path names the metric "${name}", but the definition names ${JSON.stringify(definition.name)}.`,
    );
  }
  const content = stringify({ vernier: 1, metrics: [{ name, ...definition }] });
  return deployments.edit(PROJECT, options, async (files, base) => {
    await checkNotFromFiles(base, name);
    return [...without(files, name), { path: pathOf(name), content }];
  });
}

export function deleteMetric(deployments: Deployments, name: string, options: ChangeOptions): Promise<Deployment> {
  return deployments.edit(PROJECT, options, async (files, base) => {
    await metricIn(base, name);
    await checkNotFromFiles(base, name);
    return without(files, name);
  });
}

/** A change made here would be undone, unseen, by the project's next deployment. */
async function checkNotFromFiles(base: Snapshot, name: string): Promise<void> {
  const entry = await base.read((catalog) => find(catalog, "metric", name));
  if (!entry || (entry.project === PROJECT && entry.place.file === pathOf(name))) return;
  const { project, place } = entry;
  throw new Problem(
    409,
    "defined_in_files",
    `The metric "${name}" is defined at ${place.file}:${place.line} of the project "${project}". Change that file and deploy the project.`,
  );
}
