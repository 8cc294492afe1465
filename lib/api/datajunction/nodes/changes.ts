import pLimit from "p-limit";
import { required } from "../../../base/collections.ts";
import { listed } from "../../../base/refusal.ts";
import { materializationsOf } from "../../../formats/datajunction/cubes.ts";
import type { NodeSpec } from "../../../formats/datajunction/schemas.ts";
import { type AnyDefinitionEntry, type Entry, entryKey, isDefinition, whyInvalid } from "../../../model/catalog.ts";
import type { Diagnostic } from "../../../model/diagnostics.ts";
import type { Deployments } from "../../../service/catalog/deployments.ts";
import { Problem } from "../../../service/problem.ts";
import { isStored, type Node, type NodeGraph } from "./graph.ts";
import { type GraphLoader, keyOfNode } from "./graph-loader.ts";
import { PROJECT, pathOfNode, type Stamp, StoredProject } from "./stored-project.ts";

/** One attempt at a change: the nodes as they are, and the project to edit. */
export interface Editing {
  graph: NodeGraph;
  project: StoredProject;
  stamp: Stamp;
}

/** What the catalog is, or would be, after a change. */
export class Outcome {
  private readonly byKey: Map<string, AnyDefinitionEntry>;

  constructor(
    entries: readonly Entry[],
    private readonly diagnostics: readonly Diagnostic[],
    private readonly project: StoredProject,
  ) {
    this.byKey = new Map(entries.filter(isDefinition).map((entry) => [entryKey(entry), entry]));
  }

  whyInvalid(spec: NodeSpec): string | undefined {
    const asCube = materializationsOf(spec).length > 0 ? entryKey({ kind: "cube", name: spec.name }) : undefined;
    return this.whyEntryIsInvalid(keyOfNode(spec)) ?? (asCube && this.whyEntryIsInvalid(asCube));
  }

  whyEntryIsInvalid(key: string): string | undefined {
    const entry = this.byKey.get(key);
    return entry && whyInvalid(entry);
  }

  /** What was found in a node that is kept here, placed in its query. */
  findingsIn({ name }: NodeSpec): Diagnostic[] {
    return this.diagnostics
      .filter(({ file }) => file === pathOfNode(name))
      .map((finding) => {
        const { severity, code, message, hint } = finding;
        return { severity, code, message, hint, ...this.project.placeInQuery(finding) };
      });
  }
}

export function describeFinding({ message, hint, line, column }: Diagnostic): string {
  const place = line === undefined ? undefined : `(Line ${line}, column ${column} of the query.)`;
  return [message, hint, place].filter(Boolean).join(" ");
}

export interface Change<Result> {
  actor: string;
  dryRun?: boolean;
  /** Edits the project, and gives what judges the outcome. Both run again if another change gets in first. */
  edit(editing: Editing): (outcome: Outcome) => Result;
}

/** Changes to the nodes that are made over HTTP. Each is a deployment of their project. */
export class NodeChanges {
  /** Requests to one process would only make each other start again. */
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly deployments: Deployments,
    private readonly graphs: GraphLoader,
  ) {}

  /** A node may be left invalid by a change upstream, so it is for `edit` to say what it will not accept. */
  apply<Result>({ actor, dryRun, edit }: Change<Result>): Promise<Result> {
    return this.inTurn(async () => {
      let judge: ((entries: readonly Entry[], diagnostics: readonly Diagnostic[]) => Result) | undefined;
      let result: Result | undefined;
      const review = (entries: readonly Entry[], diagnostics: readonly Diagnostic[]) => {
        result = required(judge)(entries, diagnostics);
      };
      await this.deployments.edit(PROJECT, { actor, dryRun, allowInvalid: true, review }, async (files, base) => {
        const [graph, before] = [await this.graphs.of(base), await base.allEntries()];
        const project = new StoredProject(files);
        const judgeOutcome = edit({ graph, project, stamp: { at: new Date().toISOString(), by: actor } });
        judge = (entries, diagnostics) => {
          const outcome = new Outcome(entries, diagnostics, project);
          const judged = judgeOutcome(outcome);
          if (!dryRun) checkOthersSurvive(before, outcome);
          return judged;
        };
        return project.files;
      });
      return result as Result;
    });
  }

  /** For a change that only what `edit` throws can stop. */
  make(actor: string, edit: (editing: Editing) => void): Promise<void> {
    return this.apply({
      actor,
      edit(editing) {
        edit(editing);
        return () => {};
      },
    });
  }
}

/** Other projects were deployed whole and valid, and their owners would not hear of it. */
function checkOthersSurvive(before: readonly Entry[], outcome: Outcome): void {
  const broken = before
    .filter(isDefinition)
    .filter((entry) => entry.project !== PROJECT && !whyInvalid(entry) && outcome.whyEntryIsInvalid(entryKey(entry)));
  if (broken.length === 0) return;
  const names = listed(broken.map(({ name, project }) => `"${name}" of the project "${project}"`));
  throw new Problem(409, "in_use", `Nothing was changed, because it would make these invalid: ${names}.`);
}

/** A change made here would be undone, unseen, by the project's next deployment. */
export function checkChangeable(node: Node): void {
  if (isStored(node)) return;
  const { name, project, place } = node.entry;
  throw new Problem(
    409,
    "defined_in_files",
    `The node \`${name}\` is defined at ${place.file}:${place.line} of the project "${project}". Change that file and deploy the project.`,
  );
}
