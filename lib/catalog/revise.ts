import { compareText, groupBy } from "../base/collections.ts";
import { checkMetricCount } from "../base/limits.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import {
  type AnyDefinitionEntry,
  type Catalog,
  type Entry,
  type EntryKind,
  entryKey,
  find,
  isDefinition,
  KIND_NAMES,
  MemoryCatalog,
  whyInvalid,
} from "../model/catalog.ts";
import { type Diagnostic, diagnosticOf, isError } from "../model/diagnostics.ts";
import { excused } from "../model/project.ts";
import { resolveRequest } from "../planner/compile.ts";
import { withSampleParameters } from "../planner/resolve/datasets/parameters.ts";
import { CallNotice } from "../sql/bind/calls.ts";
import { Checker, type Finding } from "./check.ts";
import { type Difference, difference } from "./difference.ts";
import { indexesOf, isDraft, type PreparedProject } from "./entries.ts";
import { withImpliedSettled } from "./implied.ts";
import type { DoubtfulCall } from "./missing-functions.ts";
import { withLayouts } from "./table-layouts.ts";
import { MissingTables } from "./tables/missing-tables.ts";

export interface Revision extends Difference {
  entries: Entry[];
  diagnostics: Diagnostic[];
  doubtfulCalls: DoubtfulCall[];
  /** Set if the project takes a name from another one. A name has one entry, so this can never be stored. */
  takesNames: boolean;
}

/** Finding that a definition is past a limit takes all the work that the limit allows. */
const MOST_PAST_LIMITS = 20;
const MOST_COMPARED_NAMES = 2_000_000;

/** A suggestion compares a name with all others, so in a large catalog only the first unknown names get one. */
class CatalogUnderCheck extends MemoryCatalog {
  private compared = 0;

  override namesOf(kind: EntryKind): string[] {
    this.compared += this.entries.length;
    return this.compared > MOST_COMPARED_NAMES ? [] : super.namesOf(kind);
  }
}

/** What is resolved is kept for as long as its catalog is, so a new view of it lets that go. */
const CHECKS_PER_CACHE = 5000;

/** Not a spread, after which V8 keeps a hidden class for each of the copies. */
const withChecked = (entry: AnyDefinitionEntry, checked: AnyDefinitionEntry["checked"]): AnyDefinitionEntry =>
  Object.assign({}, entry, { checked });

/** The catalog with one project's definitions replaced, and everything checked against everything else. */
export function revise(current: readonly Entry[], project: PreparedProject): Revision {
  const before = current.filter(isDefinition);
  const settled = withImpliedSettled(before, project);
  const others = new Map(settled.others.map((entry) => [entryKey(entry), entry]));
  const taken = settled.own.flatMap((entry) => {
    const holder = others.get(entryKey(entry));
    return holder ? [excused(nameTaken(entry, holder), project)] : [];
  });
  const added = settled.own.filter((entry) => !others.has(entryKey(entry)));
  const unchecked = withLayouts([...others.values(), ...added]).map((entry) =>
    entry.checked ? withChecked(entry, undefined) : entry,
  );
  checkMetricCount(unchecked.filter(({ kind }) => kind === "metric").length);

  const indexes = indexesOf(unchecked);
  const catalog = new CatalogUnderCheck([...unchecked, ...indexes]);
  let checker = new Checker(withSampleParameters(catalog));
  const diagnostics = [...project.diagnostics, ...taken];
  const missingTables = new MissingTables(project.missingTables);
  const doubtfulCalls: DoubtfulCall[] = [];
  let pastLimits = 0;
  const after = unchecked.map((entry, index): AnyDefinitionEntry => {
    if (index > 0 && index % CHECKS_PER_CACHE === 0) checker = new Checker(withSampleParameters(catalog));
    const { checked, findings } = checker.check(entry);
    const earlier = others.get(entryKey(entry));
    const draft = earlier ? undefined : project.drafts.get(entryKey(entry));
    // What was already wrong in other projects is not this deployment's doing.
    const isNews = ({ severity }: { severity: string }) =>
      !earlier || (severity === "error" && whyInvalid(earlier) === undefined);
    // A reader that withholds a definition has said so already.
    const isWithheld = entry.definition && "withheld" in entry.definition && entry.definition.withheld !== undefined;
    const isSaid = ({ refusal }: Finding) => isWithheld || repeatsSavedQuery(catalog, entry, refusal);
    for (const { refusal, severity, within } of findings.filter((finding) => isNews(finding) && !isSaid(finding))) {
      const subject = `The ${KIND_NAMES[entry.kind]} "${entry.name}"${earlier ? ` of the project "${entry.project}"` : ""}${within ? `, in "${within}"` : ""}`;
      const place = draft?.locate(refusal.details, within) ?? entry.place;
      const isExpected = refusal.code === "withheld" || isDraft(entry);
      const found = {
        ...diagnosticOf(refusal, place, isExpected ? "warning" : severity),
        message: `${subject}: ${refusal.message}`,
      };
      const diagnostic = earlier ? found : excused(found, project);
      if (refusal instanceof CallNotice) doubtfulCalls.push({ notice: refusal, diagnostic, subject });
      if (refusal instanceof CallNotice && refusal.isKnown) continue;
      if (earlier || !missingTables.explain(refusal, entry, diagnostic.severity)) diagnostics.push(diagnostic);
      if (refusal.code === "limit_exceeded" && ++pastLimits > MOST_PAST_LIMITS)
        throw new Refusal(refusal.code, `${subject}: ${refusal.message}`, {
          hint: `More than ${MOST_PAST_LIMITS} definitions are past a limit, so the rest were not checked.`,
        });
    }
    return withChecked(entry, checked);
  });

  for (const diagnostic of missingTables.diagnostics) diagnostics.push(diagnostic);
  diagnostics.sort(
    (a, b) => rankOf(a) - rankOf(b) || compareText(a.file ?? "", b.file ?? "") || (a.line ?? 0) - (b.line ?? 0),
  );
  return {
    entries: [...withUsers(after), ...indexes],
    diagnostics,
    doubtfulCalls,
    takesNames: taken.some(isError),
    ...difference(before, after),
  };
}

/** What a file that was not read defines is missing everywhere else, so its fault comes before those that it causes. */
const rankOf = ({ code }: Diagnostic) => Number(!["limit_exceeded", "unreadable_file", "invalid_yaml"].includes(code));

/** One node can be both a saved query and a cube. What is wrong with its request is then said once. */
function repeatsSavedQuery(catalog: Catalog, { kind, name, place }: AnyDefinitionEntry, { message }: Refusal): boolean {
  const twin = kind === "cube" ? find(catalog, "savedQuery", name) : undefined;
  if (twin?.place.file !== place.file || twin.place.line !== place.line) return false;
  const outcome = attempt(() => resolveRequest(catalog, { savedQuery: name }, 0));
  return outcome instanceof Refusal && outcome.message === message;
}

function nameTaken({ kind, name, place }: AnyDefinitionEntry, holder: AnyDefinitionEntry): Diagnostic {
  const message = `The ${KIND_NAMES[kind]} "${name}" is already defined by the project "${holder.project}", at ${holder.place.file}:${holder.place.line}.`;
  return diagnosticOf(
    new Refusal("duplicate_name", message, { hint: "Names are shared by all projects: rename one of them." }),
    place,
  );
}

/** Tells each dataset its cubes and each metric its tests, which are then found without reading the whole catalog. */
function withUsers(entries: readonly AnyDefinitionEntry[]): AnyDefinitionEntry[] {
  const uses = entries.flatMap((entry): [key: string, user: string][] => {
    const { datasets = [], metrics = [] } = entry.checked?.uses ?? {};
    if (entry.kind === "test") return metrics.map((name) => [entryKey({ kind: "metric", name }), entry.name]);
    const isCube = entry.kind === "cube" && whyInvalid(entry) === undefined;
    return isCube ? datasets.map((name) => [entryKey({ kind: "dataset", name }), entry.name]) : [];
  });
  const byKey = groupBy(uses, ([key]) => key);
  return entries.map((entry) => {
    const users = byKey
      .get(entryKey(entry))
      ?.map(([, user]) => user)
      .sort();
    if (!users || !entry.checked) return entry;
    return { ...entry, checked: { ...entry.checked, [entry.kind === "dataset" ? "cubes" : "tests"]: users } };
  });
}
