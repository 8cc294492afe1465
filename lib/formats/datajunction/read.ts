import * as z from "zod";
import { groupBy, isRecord } from "../../base/collections.ts";
import { attempt, didYouMean, Refusal } from "../../base/refusal.ts";
import { type DefinitionKind, type Definitions, entryKey, foldName } from "../../model/catalog.ts";
import { diagnosticOf } from "../../model/diagnostics.ts";
import { type Draft, tableNameOf } from "../../model/project.ts";
import { tableText } from "../../sql/tree.ts";
import type { Collector } from "../collector.ts";
import { parseAt } from "../schema-errors.ts";
import type { YamlValue } from "../yaml/tree.ts";
import { cubeOf, materializationsOf, savedQueryOf } from "./cubes.ts";
import { datasetOf } from "./datasets.ts";
import { metricOf, type Surroundings } from "./metrics.ts";
import { isProjectFile, projectFileOver } from "./namespaces.ts";
import { isOlderLayout, type WrittenNode, writtenNodes } from "./nodes.ts";
import { type NodeSpec, type NodeType, nodeType } from "./schemas.ts";
import { impliedSources, layoutOf } from "./tables.ts";

export const FORMAT = "datajunction";
const FLAVOUR = "spark";

export const KIND_OF_NODE = {
  source: "dataset",
  transform: "dataset",
  dimension: "dataset",
  metric: "metric",
  cube: "savedQuery",
} as const satisfies Record<NodeType, DefinitionKind>;

type Reading = Surroundings & { readonly tablesSeen: Set<string> };

const projectSettings = z.object({
  namespace: z.string().optional(),
  prefix: z.string().optional(),
  name: z.unknown().optional(),
  description: z.unknown().optional(),
  tags: z.array(z.unknown()).optional(),
});

const isPreAggregation = (document: YamlValue) => document.get("kind").text === "preagg";

export function isDataJunction(document: YamlValue): boolean {
  const lacksOnlyItsType = document.has("name") && (document.has("query") || document.has("dimension_links"));
  return (
    document.has("node_type") ||
    lacksOnlyItsType ||
    isPreAggregation(document) ||
    isProjectFile(document.place.file) ||
    isOlderLayout(document)
  );
}

export function readDataJunction(documents: readonly YamlValue[], project: Collector): void {
  const projectFiles = documents.filter(({ place }) => isProjectFile(place.file));
  const nodes = writtenNodes(documents);
  const read = new Set(nodes.map(({ document }) => document));
  for (const document of documents) {
    if (projectFiles.includes(document)) checkProjectFile(document, projectFiles, project);
    else if (!read.has(document)) reportUnread(document, project);
  }
  const byName = groupBy(nodes, ({ name }) => foldName(name));
  const isNode = (name: string) => byName.has(foldName(name));
  const tablesSeen = new Set<string>();
  for (const node of nodes) {
    readNode(node, project, { flavour: project.settings.flavour ?? FLAVOUR, isNode, tablesSeen });
    if (projectFileOver(node.document.place.file, projectFiles)) checkFileName(node, project);
    // The catalog finds repeats within one kind of definition by itself.
    const [first = node] = byName.get(foldName(node.name)) ?? [];
    if (KIND_OF_NODE[first.type] === KIND_OF_NODE[node.type]) continue;
    const message = `The node "${node.name}" is defined twice: here and at ${first.document.place.file}.`;
    const hint = "Rename or remove one of them.";
    project.report(new Refusal("duplicate_name", message, { hint }), node.document.place);
  }
}

function readNode(node: WrittenNode, project: Collector, surroundings: Reading): void {
  const { name, type, document, namespace, schema } = node;
  const subject = `The ${type} "${name}"`;
  const locate: Draft["locate"] = (details, within) =>
    namespace.locate(document, details.text ? details : { text: within });
  const { value: spec, errors } = parseAt(schema, document, subject);
  const converted = spec && attempt(() => definitionOf(spec, surroundings));
  if (converted instanceof Refusal)
    errors.push({ ...diagnosticOf(converted, locate(converted.details)), message: `${subject}: ${converted.message}` });

  const isDraft = document.get("mode").text?.toLowerCase() === "draft";
  project.add(errors.map((error) => (isDraft ? { ...error, severity: "warning" as const } : error)));
  const draft = { name, format: FORMAT, flavour: FLAVOUR, place: document.place, locate } as const;
  project.drafts.push({
    ...draft,
    kind: KIND_OF_NODE[type],
    definition: converted instanceof Refusal ? undefined : converted,
    fault: errors.length > 0 ? errors.map(({ message }) => message).join(" ") : undefined,
  } as Draft);
  if (spec && converted && !(converted instanceof Refusal)) readTables(spec, draft, project, surroundings);
  if (type !== "cube" || !spec) return;

  const cube = cubeOf(spec);
  project.drafts.push({ ...draft, kind: "cube", definition: cube });
  if (materializationsOf(spec)[0]?.retention !== undefined && !cube.retention) {
    const hint = 'It needs a span such as "400 DAYS", and a dimension with a temporal partition.';
    const refusal = new Refusal("not_read", `${subject} keeps all its rows: its retention is not applied.`, { hint });
    project.report(refusal, document.placeOfKey("materialization"), "warning");
  }
  if (materializationsOf(spec).length < 2) return;
  const message = `${subject} has several materializations, and only the first is run.`;
  const hint = "A cube has one set of tables and one schedule.";
  project.report(new Refusal("not_run", message, { hint }), document.placeOfKey("materialization"), "warning");
}

/** Adds what the node says of tables. Of several nodes that say something of one, the first is heard. */
function readTables(
  spec: NodeSpec,
  origin: Pick<Draft, "format" | "flavour" | "place" | "locate">,
  project: Collector,
  surroundings: Reading,
): void {
  const layout = spec.node_type === "source" ? layoutOf(spec, datasetOf(spec)) : undefined;
  const found = [
    ...impliedSources(spec, surroundings).map(
      (definition) => ({ kind: "dataset", name: definition.name, definition, isImplied: true }) as const,
    ),
    ...(layout ? [{ kind: "table", name: tableText(tableNameOf(layout.table)), definition: layout } as const] : []),
  ];
  for (const each of found.filter((draft) => !surroundings.tablesSeen.has(entryKey(draft)))) {
    surroundings.tablesSeen.add(entryKey(each));
    project.drafts.push({ ...origin, ...each });
  }
}

function definitionOf(node: NodeSpec, surroundings: Surroundings): Definitions[DefinitionKind] {
  if (node.node_type === "metric") return metricOf(node, surroundings);
  return node.node_type === "cube" ? savedQueryOf(node) : datasetOf(node);
}

function reportUnread(document: YamlValue, project: Collector): void {
  if (isPreAggregation(document)) {
    const message = `The pre-aggregation "${document.get("name").text ?? ""}" is not used.`;
    const hint = "Its metrics are computed from their sources.";
    project.report(new Refusal("not_run", message, { hint }), document.place, "warning");
  } else if (isOlderLayout(document)) {
    const message = "This file is in DataJunction's older layout, which is not read.";
    const hint = 'Give it a "name" and a "node_type", as `dj pull` writes them.';
    project.report(new Refusal("unsupported", message, { hint }), document.place);
  } else {
    project.parse(z.object({ name: z.string().min(1), node_type: nodeType }), document, "The node");
  }
}

function checkProjectFile(document: YamlValue, all: readonly YamlValue[], project: Collector): void {
  const warn = (code: string, message: string, hint: string, place = document.place) =>
    project.report(new Refusal(code, message, { hint }), place, "warning");
  const outermost = projectFileOver(document.place.file, all);
  if (outermost !== document) {
    warn("not_read", `This is not read: ${outermost?.place.file} sets the namespace.`, "Remove one of them.");
    return;
  }
  project.parse(projectSettings, document, "The file");
  const known = Object.keys(projectSettings.shape);
  for (const key of isRecord(document.value) ? Object.keys(document.value) : []) {
    if (known.includes(key)) continue;
    const hint = didYouMean(key, known, "Only the namespace is.");
    warn("unknown_key", `The key "${key}" is not read.`, hint, document.placeOfKey(key));
  }
}

function checkFileName({ name, document }: WrittenNode, project: Collector): void {
  const shortName = name.split(".").at(-1);
  if (document.place.file.replace(/^.*[\\/]|\.[^.]*$/g, "") === shortName) return;
  const message = `The file of the node "${name}" is not called ${shortName}.yaml.`;
  const hint = "Vernier reads it all the same, but `dj push` fails on it.";
  project.report(new Refusal("file_name", message, { hint }), document.get("name").place, "warning");
}
