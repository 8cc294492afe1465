import { required } from "../../base/collections.ts";
import { didYouMean } from "../../base/refusal.ts";
import { type Change, type Difference, difference } from "../../catalog/difference.ts";
import { type PreparedProject, prepareProject, tablesOf } from "../../catalog/entries.ts";
import { withMissingFunctions } from "../../catalog/missing-functions.ts";
import { revise } from "../../catalog/revise.ts";
import { assumedTables } from "../../catalog/tables/assumed-tables.ts";
import { findTables } from "../../catalog/tables/find-tables.ts";
import type { Engine } from "../../engines/engine.ts";
import { withoutSecrets } from "../../formats/growthbook/secrets.ts";
import { readProject } from "../../formats/read-project.ts";
import type { Entry } from "../../model/catalog.ts";
import { type Diagnostic, formatDiagnostic, isError } from "../../model/diagnostics.ts";
import type { ProjectFile } from "../../model/project.ts";
import { flavourOf } from "../../sql/dialects/dialect.ts";
import { backOff } from "../../store/backoff.ts";
import type { CatalogStore } from "../../store/catalog-store.ts";
import { Blobs, layOut, type ProjectSummary } from "../../store/layout.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import { StoreBusy } from "../../store/table.ts";
import { checkPolicyChanges, type PolicyOptions } from "../access/policy-changes.ts";
import { timedOut } from "../deadline.ts";
import { Problem } from "../problem.ts";

export interface ChangeOptions extends PolicyOptions {
  actor: string;
  /** Its caller has been answered by then, and may have deployed again, so nothing is committed later. */
  deadline?: number;
  expectedVersion?: number;
  allowInvalid?: boolean;
  /** Sees the catalog that would result, and the one before. It may throw to stop the change. */
  review?(entries: readonly Entry[], diagnostics: readonly Diagnostic[], earlier: readonly Entry[]): void;
}

export interface Deployment extends Difference {
  version: number;
  diagnostics: Diagnostic[];
}

/** What the history says of a version. */
export interface VersionNote {
  at: string;
  actor: string;
  action: "deploy" | "delete" | "restore";
  project?: string;
  restoredFrom?: number;
  changeCount: number;
  /** The first of them: the note is part of the head item, which every query reads. */
  changes: Change[];
  /** Absent if there are none. */
  removedPolicies?: string[];
}

/** A new catalog, worked out from one version of it. */
export interface Proposal extends Omit<Deployment, "version"> {
  root: string;
  blobs: Blobs;
  note: Pick<VersionNote, "action" | "project" | "restoredFrom">;
}

const MOST_NOTED_CHANGES = 50;
const MOST_NOTED_POLICIES = 500;
const PATIENCE_MS = 25_000;

/** Changes to the catalog. Each one is checked against the version that it replaces, and is all or nothing. */
export class Deployments {
  constructor(
    private readonly store: CatalogStore<VersionNote>,
    private readonly engine: Engine,
  ) {}

  async deploy(name: string, files: readonly ProjectFile[], options: ChangeOptions): Promise<Deployment> {
    const project = await this.prepare(name, files);
    return this.change(options, (base) => propose(this.engine, base, project, files, options));
  }

  /** Deploys the files that `edit` makes of the project's current ones. With none left, the project is removed. */
  edit(
    name: string,
    options: ChangeOptions,
    edit: (files: ProjectFile[], base: Snapshot) => Promise<ProjectFile[]>,
  ): Promise<Deployment> {
    return this.change(options, async (base) => {
      const current = base.root.projects.find((project) => project.name === name);
      const files = await edit(current ? await this.store.filesOf(current) : [], base);
      return propose(this.engine, base, await this.prepare(name, files), files.length > 0 ? files : undefined, options);
    });
  }

  remove(name: string, options: ChangeOptions): Promise<Deployment> {
    return this.change(options, async (base) => {
      projectIn(base, name);
      const nothing: PreparedProject = { name, entries: [], diagnostics: [], drafts: new Map() };
      return propose(this.engine, base, nothing, undefined, options);
    });
  }

  async restore(version: number, options: ChangeOptions): Promise<Deployment> {
    const wanted = await this.store.at(version);
    if (!wanted) throw new Problem(404, "unknown_version", `There is no catalog version ${version}.`);
    const entries = await wanted.allEntries();
    return this.change(options, async (base) => {
      const earlier = await base.allEntries();
      checkPolicyChanges(earlier, entries, [], options);
      return {
        root: required(wanted.rootHash),
        blobs: new Blobs(),
        note: { action: "restore", restoredFrom: version },
        diagnostics: [],
        ...difference(earlier, entries),
      };
    });
  }

  private async prepare(name: string, files: readonly ProjectFile[]): Promise<PreparedProject> {
    const draft = readProject(files);
    const wanted = tablesOf(draft);
    const assumed = this.engine.lacksTables && wanted.length > 0 ? assumedTables(draft) : undefined;
    if (assumed) draft.diagnostics.push(assumed.caveat);
    const tables = assumed?.tables ?? (await findTables(wanted, (names) => this.engine.describeTables(names)));
    return prepareProject(name, draft, tables, flavourOf(this.engine.dialect));
  }

  /** Whoever loses the race for the head starts again from the winner's catalog. */
  private async change(
    { actor, expectedVersion, dryRun, deadline = Number.POSITIVE_INFINITY }: ChangeOptions,
    proposeFrom: (base: Snapshot) => Promise<Proposal>,
  ): Promise<Deployment> {
    for (let attempt = 0, end = Date.now() + PATIENCE_MS; attempt < 2 || Date.now() < end; attempt++) {
      const base = await this.store.current();
      if (expectedVersion !== undefined && expectedVersion !== base.version) {
        throw new Problem(
          409,
          "version_conflict",
          `The catalog is at version ${base.version}, not at the expected ${expectedVersion}.`,
        );
      }
      const { root, blobs, note, ...outcome } = await proposeFrom(base);
      const { changes, removedPolicies } = outcome;
      const result = { version: base.version, ...outcome };
      if (dryRun || root === base.rootHash) return result;
      if (Date.now() > deadline) throw timedOut();
      const noted = {
        at: new Date().toISOString(),
        actor,
        ...note,
        changeCount: changes.length,
        changes: changes.slice(0, MOST_NOTED_CHANGES),
        ...(removedPolicies.length > 0 && { removedPolicies: removedPolicies.slice(0, MOST_NOTED_POLICIES) }),
      };
      if (await this.store.commit(base, root, blobs, noted)) return { ...result, version: base.version + 1 };
      await backOff(attempt);
    }
    throw new StoreBusy("Other deployments kept changing the catalog.");
  }
}

export function projectIn({ root }: Snapshot, name: string): ProjectSummary {
  const project = root.projects.find((each) => each.name === name);
  if (project) return project;
  const hint = didYouMean(
    name,
    root.projects.map((each) => each.name),
    "GET /v1/projects lists them.",
  );
  throw new Problem(404, "unknown_project", `Unknown project "${name}". ${hint}`);
}

/** Without `files`, the project is removed. */
async function propose(
  engine: Engine,
  base: Snapshot,
  project: PreparedProject,
  files: readonly ProjectFile[] | undefined,
  options: ChangeOptions,
): Promise<Proposal> {
  const { allowInvalid, review } = options;
  const { name } = project;
  const earlier = await base.allEntries();
  const revision = revise(earlier, project);
  const { entries, takesNames, doubtfulCalls, ...outcome } = revision;
  const functions = doubtfulCalls.some(({ notice }) => !notice.isKnown) ? await engine.functionNames?.() : undefined;
  outcome.diagnostics = withMissingFunctions(revision, engine.dialect, functions);
  review?.(entries, outcome.diagnostics, earlier);
  const errors = outcome.diagnostics.filter(isError);
  if (errors.length > 0 && (!allowInvalid || takesNames)) {
    const first = errors.slice(0, 3).map(formatDiagnostic).join(" ");
    const more = errors.length > 3 ? ` ${errors.length - 3} more are in diagnostics.` : "";
    if (!files)
      throw new Problem(
        409,
        "in_use",
        `Other definitions depend on this, so nothing was removed. ${first}${more}`,
        outcome.diagnostics,
      );
    throw new Problem(422, "invalid_definitions", `Nothing was deployed. ${first}${more}`, outcome.diagnostics);
  }
  checkPolicyChanges(earlier, entries, outcome.diagnostics, options);
  const blobs = new Blobs();
  const own = files ? [{ name, files: blobs.add(files.map(withoutSecrets)), fileCount: files.length }] : [];
  const root = layOut(entries, [...base.root.projects.filter((other) => other.name !== name), ...own], blobs);
  return { ...outcome, root: blobs.add(root), blobs, note: { action: files ? "deploy" : "delete", project: name } };
}
