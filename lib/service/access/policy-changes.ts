import { listed } from "../../base/refusal.ts";
import { meaningChanges, pairsOf, removedPoliciesIn } from "../../catalog/difference.ts";
import { isDraft } from "../../catalog/entries.ts";
import { type Entry, whyInvalid } from "../../model/catalog.ts";
import { type Diagnostic, formatDiagnostic, isError } from "../../model/diagnostics.ts";
import { UNREAD_POLICIES } from "../../model/policies.ts";
import { Problem } from "../problem.ts";

export interface PolicyOptions {
  dryRun?: boolean;
  mayChangePolicies?: boolean;
  /** For a deployment that nobody asked for, such as that of an edit which was noticed. */
  keepPolicies?: boolean;
}

const hides = (entry?: Entry) => entry?.kind === "policy" && entry.definition?.hide === true;

/** A policy that is invalid, or lost with a file that cannot be read, would guard nothing. `allowInvalid` stops here. */
export function checkPolicyChanges(
  earlier: readonly Entry[],
  later: readonly Entry[],
  diagnostics: readonly Diagnostic[],
  { mayChangePolicies, keepPolicies, dryRun }: PolicyOptions,
): void {
  const policiesIn = (entries: readonly Entry[]) => entries.filter(({ kind }) => kind === "policy");
  const errors = diagnostics.filter(isError);
  // A rule in a model's own file is its deployer's to change, but must not be lost because that file cannot be read.
  const faults = diagnostics.filter((each) => isError(each) || each.code === "invalid_yaml");
  const pairs = pairsOf(policiesIn(earlier), policiesIn(later)).filter(
    ({ before, after }) =>
      [before, after].some((side) => side && !isDraft(side)) ||
      (!after && faults.some(({ file }) => file === before?.place.file)),
  );
  const lost = pairs.find(({ before, after }) =>
    after ? whyInvalid(after) !== undefined : errors.length > 0 || (before !== undefined && isDraft(before)),
  );
  if (lost) {
    const reason = lost.after
      ? `would be invalid: ${whyInvalid(lost.after)}`
      : `would be removed by a deployment that has errors. ${faults.slice(0, 3).map(formatDiagnostic).join(" ")}`;
    throw new Problem(422, "invalid_policy", `Nothing was deployed. The policy "${lost.name}" ${reason}`, diagnostics);
  }
  const unread = errors.find(({ code }) => code === UNREAD_POLICIES);
  if (unread)
    throw new Problem(422, "invalid_policy", `Nothing was deployed. ${formatDiagnostic(unread)}`, diagnostics);
  const removed = removedPoliciesIn(pairs).map((name) => `"${name}"`);
  if (keepPolicies && removed.length > 0) {
    const detail = `This would remove the policy ${listed(removed)}, so nothing was deployed. If that is meant, run vernier deploy.`;
    throw new Problem(409, "policy_removed", detail, diagnostics);
  }
  const changed = pairs
    .filter((pair) => meaningChanges(pair) || hides(pair.before) !== hides(pair.after))
    .map(({ name }) => `"${name}"`);
  if (changed.length === 0 || mayChangePolicies || dryRun) return;
  throw new Problem(
    403,
    "forbidden",
    `This changes the policy ${listed(changed)}, or what it guards. Only an admin may, and only through /v1.`,
  );
}
