import { groupBy } from "../../../base/collections.ts";
import { visibilityOf } from "../../../catalog/visibility.ts";
import { FORMAT, KIND_OF_NODE } from "../../../formats/datajunction/read.ts";
import type { NodeSpec } from "../../../formats/datajunction/schemas.ts";
import { specsIn } from "../../../formats/datajunction/specs.ts";
import type { Caller } from "../../../model/callers.ts";
import { entryKey, isDefinition, MemoryCatalog } from "../../../model/catalog.ts";
import type { ProjectFile } from "../../../model/project.ts";
import type { CatalogStore } from "../../../store/catalog-store.ts";
import type { ProjectSummary } from "../../../store/layout.ts";
import type { Snapshot } from "../../../store/snapshot.ts";
import { NodeGraph } from "./graph.ts";
import { PROJECT, StoredProject } from "./stored-project.ts";

interface ReadProject {
  files: ProjectFile[];
  /** By entry key. */
  specs: Map<string, NodeSpec>;
}

/** The catalog keeps what nodes mean; what their authors wrote is read back from their projects' files. */
export class GraphLoader {
  private readonly graphs = new WeakMap<Snapshot, NodeGraph>();
  /** By the hash of the files, so that a change to one project does not read the others again. */
  private projects = new Map<string, ReadProject>();

  constructor(private readonly store: Pick<CatalogStore<unknown>, "current" | "filesOf">) {}

  async current(): Promise<NodeGraph> {
    return this.of(await this.store.current());
  }

  /** Without the nodes that a policy hides from the caller. */
  async shownTo(caller: Caller): Promise<NodeGraph> {
    const graph = await this.current();
    const visibility = visibilityOf(graph.catalog, caller);
    if (visibility.hidesNothing) return graph;
    return new NodeGraph(
      graph.catalog,
      graph.nodes.filter(({ entry }) => visibility.shows(entry)),
      graph.stored,
      visibility,
    );
  }

  async of(snapshot: Snapshot): Promise<NodeGraph> {
    const known = this.graphs.get(snapshot);
    if (known) return known;
    const catalog = new MemoryCatalog(await snapshot.allEntries());
    const entries = catalog.entries.filter(isDefinition).filter(({ format }) => format === FORMAT);
    const byProject = groupBy(entries, ({ project }) => project);
    const wanted = snapshot.root.projects.filter(({ name }) => name === PROJECT || byProject.has(name));
    const read = await Promise.all(wanted.map(async (summary) => ({ summary, project: await this.read(summary) })));
    this.projects = new Map(read.map(({ summary, project }) => [summary.files, project]));

    const nodes = read.flatMap(({ summary, project }) =>
      (byProject.get(summary.name) ?? []).flatMap((entry) => {
        const spec = project.specs.get(entryKey(entry));
        return spec ? [{ spec, entry }] : [];
      }),
    );
    const storedFiles = read.find(({ summary }) => summary.name === PROJECT)?.project.files ?? [];
    const graph = new NodeGraph(catalog, nodes, new StoredProject(storedFiles));
    this.graphs.set(snapshot, graph);
    return graph;
  }

  private async read(summary: ProjectSummary): Promise<ReadProject> {
    const known = this.projects.get(summary.files);
    if (known) return known;
    const files = await this.store.filesOf(summary);
    // Of two namesakes, the catalog has the first.
    const specs = specsIn(files).reverse();
    return { files, specs: new Map(specs.map((spec) => [keyOfNode(spec), spec])) };
  }
}

export const keyOfNode = ({ name, node_type }: NodeSpec): string => entryKey({ kind: KIND_OF_NODE[node_type], name });
