import * as z from "zod";
import { isRecord } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";

// dbt's manifest.json and catalog.json. Parsing keeps the few keys that are read, of files that may be 100 MB.

const text = z
  .string()
  .nullish()
  .transform((value) => value ?? undefined);

const manifestNode = z.object({
  resource_type: z.enum(["model", "seed", "snapshot"]),
  package_name: z.string(),
  name: z.string(),
  version: z.union([z.string(), z.number()]).nullish(),
  database: text,
  schema: z.string(),
  alias: z.string(),
  config: z.object({ alias: text, schema: text, database: text }),
});

const catalogNode = z.object({
  metadata: z.object({ schema: z.string(), name: z.string() }),
  columns: z.record(z.string(), z.object({ type: z.string() })),
});

/** Tests and the like are nodes too. */
const nodesOf = <Node extends z.ZodType>(node: Node) =>
  z.preprocess(
    (nodes) =>
      isRecord(nodes)
        ? Object.fromEntries(Object.entries(nodes).filter(([id]) => /^(model|seed|snapshot|source)\./.test(id)))
        : nodes,
    z.record(z.string(), node),
  );

const ARTIFACTS = {
  "manifest.json": z.object({ metadata: z.object({ adapter_type: text }), nodes: nodesOf(manifestNode) }),
  "catalog.json": z.object({ nodes: nodesOf(catalogNode), sources: nodesOf(catalogNode).optional() }),
};

export type ArtifactName = keyof typeof ARTIFACTS;
export type Artifact<Name extends ArtifactName> = z.output<(typeof ARTIFACTS)[Name]>;
export type ManifestNode = z.output<typeof manifestNode>;

export const isArtifactName = (name: string): name is ArtifactName => Object.hasOwn(ARTIFACTS, name);

export function parseArtifact<Name extends ArtifactName>(name: Name, json: string): Artifact<Name> | Refusal {
  try {
    return ARTIFACTS[name].parse(JSON.parse(json)) as Artifact<Name>;
  } catch {
    return new Refusal("unreadable_file", `This is not a ${name} that Vernier reads, so it was passed over.`, {
      hint: "Let dbt write it again.",
    });
  }
}
