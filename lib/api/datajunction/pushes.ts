import { randomUUID } from "node:crypto";
import { groupBy, uniqueBy } from "../../base/collections.ts";
import { targetOf } from "../../formats/datajunction/datasets.ts";
import type { NodeSpec } from "../../formats/datajunction/schemas.ts";
import { foldName, whyInvalid } from "../../model/catalog.ts";
import { Problem } from "../../service/problem.ts";
import { expiry, isLive } from "../../store/query-store.ts";
import type { Table } from "../../store/table.ts";
import { checkChangeable, describeFinding, type Editing, type NodeChanges, type Outcome } from "./nodes/changes.ts";
import { isStored, isWithin, type Node, type NodeGraph } from "./nodes/graph.ts";
import { changedFields } from "./nodes/normal-form.ts";
import type { Tag } from "./nodes/stored-project.ts";

/** A namespace's whole desired state, as `dj push` sends it. */
export interface Push {
  namespace: string;
  nodes: NodeSpec[];
  tags: Tag[];
  /** What else it holds. None of that changes a number. */
  unused: { name: string; deploy_type: string }[];
  force: boolean;
  force_nodes: string[];
  allow_empty: boolean;
}

interface Step {
  spec: NodeSpec;
  operation: "create" | "update" | "delete" | "noop";
  fields?: string[];
  /** Why it is not carried out. */
  warning?: string;
}

interface Result {
  name: string;
  deploy_type: string;
  operation: Step["operation"];
  status: "success" | "skipped" | "warning" | "invalid";
  message: string;
  changed_fields: string[];
}

interface Impact {
  name: string;
  node_type: string;
  current_status: "valid" | "invalid";
  predicted_status: "valid" | "invalid";
  impact_type: "will_invalidate" | "will_recover" | "may_affect";
  caused_by: string[];
}

export interface PushReport {
  uuid: string;
  namespace: string;
  status: "success";
  results: Result[];
  downstream_impacts: Impact[];
}

const keyOf = (uuid: string) => `deployment#${uuid}`;

/** DataJunction's deployments. Each is all or nothing, and has ended when it is first answered. */
export class Pushes {
  constructor(
    private readonly changes: NodeChanges,
    private readonly queryTable: Table,
  ) {}

  async deploy(push: Push, actor: string): Promise<PushReport> {
    const report = await this.run(push, actor, false);
    await this.queryTable.putDocuments([[keyOf(report.uuid), JSON.stringify(report)]], expiry());
    return report;
  }

  impact(push: Push, actor: string): Promise<PushReport> {
    return this.run(push, actor, true);
  }

  async find(uuid: string): Promise<PushReport> {
    const [found] = /^[\da-f-]{36}$/.test(uuid) ? (await this.queryTable.getDocuments([keyOf(uuid)])).values() : [];
    if (found && isLive(found.item)) return JSON.parse(found.text);
    throw new Problem(404, "unknown_deployment", `There is no deployment "${uuid}". A report is kept for a day.`);
  }

  private run(push: Push, actor: string, dryRun: boolean): Promise<PushReport> {
    checkPush(push);
    return this.changes.apply({
      actor,
      dryRun,
      edit(editing) {
        const steps = stepsOf(push, editing.graph);
        carryOut(push, steps, editing);
        return (outcome) => ({
          uuid: dryRun ? "dry_run" : randomUUID(),
          namespace: push.namespace,
          status: "success",
          results: [...steps.map((step) => resultOf(step, outcome)), ...push.unused.map(notUsed)],
          downstream_impacts: impactsOf(steps, editing.graph, outcome),
        });
      },
    });
  }
}

function checkPush({ namespace, nodes, allow_empty }: Push): void {
  const refuse = (message: string) => new Problem(422, "invalid_deployment", `Nothing was deployed. ${message}`);
  if (nodes.length === 0 && !allow_empty)
    throw refuse(
      `With no nodes, all those of \`${namespace}\` would be deactivated. If that is meant, set allow_empty.`,
    );
  for (const [, repeat] of groupBy(nodes, ({ name }) => foldName(name)).values())
    if (repeat) throw refuse(`The node \`${repeat.name}\` is defined twice.`);
}

function stepsOf({ namespace, nodes, force, force_nodes }: Push, graph: NodeGraph): Step[] {
  const wanted = nodes.map((spec): Step => {
    const node = graph.find(spec.name);
    if (!node) return { spec, operation: "create" };
    const fields = changedFields(node.spec, spec);
    if (fields.length > 0) checkChangeable(node);
    const isForced = isStored(node) && (force || force_nodes.includes(spec.name));
    return { spec, fields, operation: fields.length > 0 || isForced ? "update" : "noop" };
  });
  const named = new Set(nodes.map(({ name }) => foldName(name)));
  const omitted = graph.nodes.filter(({ spec }) => isWithin(namespace, spec.name) && !named.has(foldName(spec.name)));
  const removals = omitted.map((node): Step => {
    const { spec, entry } = node;
    if (isStored(node)) return { spec, operation: "delete" };
    return { spec, operation: "noop", warning: `It stays: ${entry.place.file} of "${entry.project}" defines it.` };
  });
  return [...wanted, ...removals];
}

function carryOut({ namespace, tags }: Push, steps: readonly Step[], { project, stamp }: Editing): void {
  const { declared } = project;
  project.declare({
    namespaces: uniqueBy([...declared.namespaces, namespace], foldName),
    tags: [...new Map([...declared.tags, ...tags].map((tag) => [tag.name, tag])).values()],
  });
  for (const { spec, operation } of steps) {
    if (operation === "delete") project.deactivate(spec, stamp);
    else if (operation !== "noop") project.put(spec, stamp);
  }
}

function resultOf({ spec, operation, fields = [], warning }: Step, outcome: Outcome): Result {
  const result = { name: spec.name, deploy_type: "node", operation, changed_fields: fields } as const;
  if (warning) return { ...result, status: "warning", message: warning };
  const reason = outcome.whyInvalid(spec);
  const message = outcome.findingsIn(spec).map(describeFinding).join(" ");
  if (reason !== undefined) return { ...result, status: "invalid", message: message || reason };
  return { ...result, status: operation === "noop" ? "skipped" : message ? "warning" : "success", message };
}

function notUsed({ name, deploy_type }: Push["unused"][number]): Result {
  const message = `It is passed over: Vernier makes no use of ${deploy_type}.`;
  return { name, deploy_type, operation: "noop", status: "warning", message, changed_fields: [] };
}

/** The nodes that the push does not itself change, but that read or link to one that it does. */
function impactsOf(steps: readonly Step[], graph: NodeGraph, outcome: Outcome): Impact[] {
  const changed = new Set(
    steps.flatMap(({ spec, operation }) => (operation === "noop" ? [] : (graph.find(spec.name) ?? []))),
  );
  const links = graph.nodes.flatMap((from) =>
    (from.spec.dimension_links ?? []).map((link) => ({ from, to: graph.find(targetOf(link)) })),
  );
  const linksByTarget = groupBy(links, ({ to }) => to);
  const effects = [...changed].flatMap((cause) => {
    const linked = linksByTarget.get(cause)?.map(({ from }) => from) ?? [];
    const touched = new Set([...linked, ...[cause, ...linked].flatMap((each) => graph.downstreamOf(each))]);
    return [...touched].map((node) => ({ node, cause }));
  });
  const causesOf = groupBy(effects, ({ node }) => node);
  const impactOn = (node: Node): Impact[] => {
    const current = whyInvalid(node.entry) === undefined ? "valid" : "invalid";
    const predicted = outcome.whyInvalid(node.spec) === undefined ? "valid" : "invalid";
    const causes = causesOf.get(node)?.map(({ cause }) => cause.spec.name) ?? [];
    if (changed.has(node) || (causes.length === 0 && current === predicted)) return [];
    const change = predicted === "valid" ? "will_recover" : "will_invalidate";
    return [
      {
        name: node.spec.name,
        node_type: node.spec.node_type,
        current_status: current,
        predicted_status: predicted,
        impact_type: current === predicted ? "may_affect" : change,
        caused_by: causes,
      },
    ];
  };
  return graph.nodes.flatMap(impactOn);
}
