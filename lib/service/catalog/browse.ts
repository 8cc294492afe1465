import { compareText, unique } from "../../base/collections.ts";
import { LIMITS } from "../../base/limits.ts";
import type { Caller } from "../../model/callers.ts";
import {
  type Catalog,
  type Checked,
  type DefinitionEntry,
  find,
  foldName,
  isDefinition,
  MemoryCatalog,
  type Table,
  whyInvalid,
} from "../../model/catalog.ts";
import type { Metric } from "../../model/definitions.ts";
import { type Presentation, presentationOf } from "../../planner/presentation.ts";
import { tableText } from "../../sql/tree.ts";
import type { CatalogStore } from "../../store/catalog-store.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { accessOf, checkSameAccess } from "../access/current-access.ts";
import { badPageToken } from "../problem.ts";
import { sentSize } from "../queries/pages.ts";
import { type MetricEntry, metricIn, shownTo } from "./definitions.ts";
import { projectIn, type VersionNote } from "./deployments.ts";
import type { MetricTests } from "./metric-tests.ts";

export interface Paging {
  pageSize: number;
  pageToken?: string;
}

export interface MetricSummary
  extends Presentation,
    Pick<Metric, "name" | "description" | "tags" | "requires">,
    Pick<Checked, "aggregability"> {
  label: string;
  type: Metric["type"] | null;
  status: "valid" | "invalid";
  reason?: string;
  valueType?: string;
  project: string;
  format: string;
}

function summaryOf(entry: MetricEntry): MetricSummary {
  const { name, project, format, definition, checked } = entry;
  const { label = name, type = null, description, tags, requires } = definition ?? {};
  const reason = whyInvalid(entry);
  return {
    name,
    ...presentationOf(definition),
    label,
    type,
    status: reason === undefined ? "valid" : "invalid",
    reason,
    description,
    tags,
    requires,
    aggregability: checked?.aggregability,
    valueType: checked?.valueType,
    project,
    format,
  };
}

/** Read-only views of the catalog. A page token pins the version, so a listing never mixes two. */
export class CatalogBrowser {
  constructor(
    private readonly store: CatalogStore<VersionNote>,
    private readonly tests: MetricTests,
  ) {}

  async metrics(caller: Caller, { search = "", ...paging }: Paging & { search?: string }) {
    const { snapshot, offset } = await this.resume(paging.pageToken);
    if (paging.pageToken !== undefined)
      await checkSameAccess(caller, await accessOf(snapshot, caller), await this.store.current());
    const words = foldName(search).split(/\s+/);
    const matches = ({ name, label, description = "", tags = [] }: MetricSummary) => {
      const text = foldName([name, label, description, ...tags].join(" "));
      return words.every((word) => text.includes(word));
    };
    const entries = (await snapshot.allEntries()).filter((entry) => entry.kind === "metric");
    const matching = entries.filter((entry) => matches(summaryOf(entry)));
    const found = (await shownTo(snapshot, caller, matching))
      .map(summaryOf)
      .sort((a, b) => compareText(a.name, b.name));
    const { items, nextPageToken } = pageOf(found, snapshot.version, offset, paging.pageSize);
    return { metrics: items, catalogVersion: snapshot.version, nextPageToken };
  }

  async metric(caller: Caller, name: string) {
    const snapshot = await this.store.current();
    const entry = await metricIn(snapshot, name, caller);
    const definitions = (await snapshot.allEntries()).filter(isDefinition);
    const { metrics = [], measures = [], datasets = [] } = entry.checked?.uses ?? {};
    const catalog = new MemoryCatalog(definitions);
    const isUser = ({ checked }: DefinitionEntry) =>
      checked?.uses.metrics.some((used) => foldName(used) === foldName(entry.name));
    const users = await shownTo(snapshot, caller, definitions.filter(isUser));
    const usersOf = (kind: string) =>
      users
        .filter((user) => user.kind === kind)
        .map((user) => user.name)
        .sort();
    return {
      ...summaryOf(entry),
      definition: entry.definition ?? null,
      measures: catalog.findAll("measure", measures).flatMap((measure) => measure?.definition ?? []),
      parts: entry.checked?.parts,
      source: entry.place,
      fingerprint: entry.checked?.fingerprint,
      warnings: entry.checked?.warnings ?? [],
      ...(await this.tests.about(caller, snapshot, entry)),
      lineage: {
        upstream: {
          metrics,
          measures,
          datasets,
          tables: tablesBehind(catalog, datasets, Object.values(entry.tablesRead ?? {})),
        },
        downstream: { metrics: usersOf("metric"), savedQueries: usersOf("savedQuery"), cubes: usersOf("cube") },
      },
      catalogVersion: snapshot.version,
    };
  }

  async projects() {
    const { root, version } = await this.store.current();
    return { projects: root.projects.map(({ name, fileCount }) => ({ name, fileCount })), catalogVersion: version };
  }

  async project(name: string, pageToken?: string) {
    const { snapshot, offset } = await this.resume(pageToken);
    const files = await this.store.filesOf(projectIn(snapshot, name));
    const { items, nextPageToken } = pageOf(files, snapshot.version, offset, files.length);
    return { name, files: items, catalogVersion: snapshot.version, nextPageToken };
  }

  async versions({ pageSize, pageToken }: Paging) {
    const history = await this.store.history(
      pageSize,
      pageToken === undefined ? undefined : readToken(pageToken).version,
    );
    const { items } = pageOf(
      history.map(({ version, note }) => ({ version, ...note })),
      0,
      0,
      pageSize,
    );
    const earlier = (items.at(-1)?.version ?? 1) - 1;
    return { versions: items, nextPageToken: earlier > 0 ? `${earlier}-0` : undefined };
  }

  private async resume(pageToken: string | undefined): Promise<{ snapshot: Snapshot; offset: number }> {
    if (pageToken === undefined) return { snapshot: await this.store.current(), offset: 0 };
    const { version, offset } = readToken(pageToken);
    const snapshot = await this.store.at(version);
    if (!snapshot) throw badPageToken();
    return { snapshot, offset };
  }
}

/** Through any number of queries over other datasets. */
function tablesBehind(catalog: Catalog, datasets: readonly string[], own: readonly Table[]): string[] {
  const names = new Set(datasets);
  const tables = [...own];
  for (const name of names) {
    const { table, tablesRead = {}, checked } = find(catalog, "dataset", name) ?? {};
    tables.push(...(table ? [table] : Object.values(tablesRead)));
    for (const read of checked?.uses.datasets ?? []) names.add(read);
  }
  return unique(tables.map(({ name }) => tableText(name)));
}

function readToken(token: string): { version: number; offset: number } {
  const [, version, offset] = /^(\d{1,12})-(\d{1,9})$/.exec(token) ?? [];
  if (version === undefined) throw badPageToken();
  return { version: Number(version), offset: Number(offset) };
}

function pageOf<T>(
  all: readonly T[],
  version: number,
  offset: number,
  pageSize: number,
): { items: T[]; nextPageToken?: string } {
  const items: T[] = [];
  let room: number = LIMITS.pageBytes;
  for (const item of all.slice(offset, offset + pageSize)) {
    room -= sentSize(item);
    if (room < 0 && items.length > 0) break;
    items.push(item);
  }
  const end = offset + items.length;
  return { items, nextPageToken: end < all.length ? `${version}-${end}` : undefined };
}
