import { required } from "../../../base/collections.ts";
import type { NodeSpec } from "../../../formats/datajunction/schemas.ts";
import { type Diagnostic, isError } from "../../../model/diagnostics.ts";
import { Problem } from "../../../service/problem.ts";
import { checkChangeable, describeFinding, type NodeChanges, type Outcome } from "./changes.ts";
import { isStored, type NodeGraph } from "./graph.ts";
import { changedFields } from "./normal-form.ts";

export function createNode(changes: NodeChanges, spec: NodeSpec, actor: string): Promise<void> {
  return changes.apply({
    actor,
    edit({ graph, project, stamp }) {
      checkNameIsFree(graph, spec.name);
      project.put(spec, stamp);
      return (outcome) => checkPublishable(spec, outcome);
    },
  });
}

/** `revise` is given the node as it is when the change is made, so that no other change to it is lost. */
export function updateNode(
  changes: NodeChanges,
  name: string,
  actor: string,
  revise: (spec: NodeSpec, graph: NodeGraph) => NodeSpec,
): Promise<void> {
  return changes.apply({
    actor,
    edit({ graph, project, stamp }) {
      const node = graph.get(name);
      const spec = revise(node.spec, graph);
      if (changedFields(node.spec, spec).length === 0) return () => {};
      checkChangeable(node);
      project.put(spec, stamp);
      return (outcome) => checkPublishable(spec, outcome);
    },
  });
}

export function deactivateNode(changes: NodeChanges, name: string, actor: string): Promise<void> {
  return changes.make(actor, ({ graph, project, stamp }) => {
    const node = graph.get(name);
    checkChangeable(node);
    project.deactivate(node.spec, stamp);
  });
}

export function restoreNode(changes: NodeChanges, name: string, actor: string): Promise<void> {
  return changes.make(actor, ({ graph, project, stamp }) => {
    const { deactivatedAt, revisions } = project.record(name);
    if (deactivatedAt === undefined) {
      graph.get(name);
      throw new Problem(400, "already_active", `Cannot restore \`${name}\`: it is already active.`);
    }
    checkNameIsFree(graph, name);
    project.put(required(revisions.at(-1)).spec, stamp);
  });
}

/** Removes the node with its revisions. Earlier versions of the catalog still hold them. */
export function eraseNode(changes: NodeChanges, name: string, actor: string): Promise<void> {
  return changes.make(actor, ({ graph, project }) => {
    if (graph.find(name) || project.record(name).deactivatedAt === undefined) checkChangeable(graph.get(name));
    project.erase(name);
  });
}

export interface Validation {
  status: "valid" | "invalid";
  findings: Diagnostic[];
}

/** Tries the node out, and stores nothing. */
export function validateNode(changes: NodeChanges, given: NodeSpec, actor: string): Promise<Validation> {
  return changes.apply({
    actor,
    dryRun: true,
    edit({ graph, project, stamp }) {
      const namesake = graph.find(given.name);
      // A name has one holder, so a rival to a node from files is tried beside it.
      const name = namesake && !isStored(namesake) ? `${given.name}_proposed` : given.name;
      const links = namesake && isStored(namesake) ? namesake.spec.dimension_links : undefined;
      const spec: NodeSpec = { ...(links && { dimension_links: links }), ...given, name, mode: "published" };
      project.put(spec, stamp);
      return (outcome) => ({
        status: outcome.whyInvalid(spec) === undefined ? "valid" : "invalid",
        findings: outcome.findingsIn(spec),
      });
    },
  });
}

function checkNameIsFree(graph: NodeGraph, name: string): void {
  const holder = graph.find(name);
  if (!holder) return;
  const { place, project } = holder.entry;
  const where = isStored(holder) ? "" : ` It is defined at ${place.file}:${place.line} of the project "${project}".`;
  throw new Problem(409, "already_exists", `A node with name \`${name}\` already exists.${where}`);
}

function checkPublishable(spec: NodeSpec, outcome: Outcome): void {
  const reason = outcome.whyInvalid(spec);
  if (reason === undefined || spec.mode === "draft") return;
  const findings = outcome.findingsIn(spec);
  const reasons = findings.filter(isError).map(describeFinding).join(" ") || reason;
  throw new Problem(422, "invalid_node", `${reasons} Nothing was changed: only a draft may be invalid.`, findings);
}
