import type { Cell, Comparison, Deployment } from "../../client/types.ts";
import { counted } from "../../display/counted.ts";
import { type DefinitionKind, KIND_NAMES } from "../../model/catalog.ts";
import { type Heading, Table } from "./table.ts";
import { harmless, oneLine, signedPercent } from "./text.ts";

/** How the parts of a report are written. Users' text goes through `name` or `verbatim`, and so stays text. */
export interface Markup {
  name(text: string): string;
  heading(text: string): string[];
  item(text: string): string;
  table(headings: readonly Heading[], rows: readonly string[][]): string[];
  verbatim(lines: readonly string[]): string[];
}

export const PLAIN: Markup = {
  name: harmless,
  heading: (text) => [text],
  item: (text) => `  ${text}`,
  table: (headings, rows) => new Table(headings).lines(rows).map((line) => `  ${line}`),
  verbatim: (lines) => [...lines],
};

const ticksBeyond = (text: string, least: number) =>
  "`".repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));

export const MARKDOWN: Markup = {
  name(text) {
    const [ticks, gap] = [ticksBeyond(text, 1), text === "" || text.includes("`") ? " " : ""];
    return ticks + gap + harmless(text) + gap + ticks;
  },
  heading: (text) => [`### ${text}`, ""],
  item: (text) => `- ${text}`,
  table(headings, rows) {
    const line = (cells: readonly string[]) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
    return [
      headings.map(({ name }) => name),
      headings.map(({ isNumeric }) => (isNumeric ? "--:" : "---")),
      ...rows,
    ].map(line);
  },
  verbatim(lines) {
    const fence = ticksBeyond(lines.join("\n"), 3);
    return [`${fence}text`, ...lines, fence];
  },
};

const MOST_SHOWN_ROWS = 24;

const kindName = (kind: string) => KIND_NAMES[kind as DefinitionKind] ?? oneLine(kind);

/** What a deployment changes, or would change, as sections. `diagnostics` are lines that are ready to be shown. */
export function changeReport(deployment: Deployment, diagnostics: readonly string[], markup: Markup): string[] {
  const { changes, affected, indirect, comparison, removedPolicies = [] } = deployment;
  const { name, heading, item, verbatim } = markup;
  const section = (title: string, lines: string[]) => (lines.length > 0 ? [[...heading(title), ...lines]] : []);
  const causesOf = new Map(indirect.map(({ name, through }) => [name, through]));
  const withCauses = (metric: string) => {
    const causes = causesOf.get(metric)?.map((cause) => `the ${kindName(cause.kind)} ${name(cause.name)}`);
    return item(name(metric) + (causes?.length ? `, through ${causes.join(", ")}` : ""));
  };
  const added = new Set(
    changes.flatMap((each) => (each.kind === "metric" && each.change !== "changed" ? each.name : [])),
  );
  const sections = [
    ...section("Diagnostics", diagnostics.length > 0 ? verbatim(diagnostics) : []),
    ...section(
      "Changes",
      changes.map((each) => item(`${each.change} ${kindName(each.kind)} ${name(each.name)}`)),
    ),
    ...section(
      "Policies that are removed",
      removedPolicies.map((policy) => item(name(policy))),
    ),
    ...section("Metrics whose meaning changes", affected.filter((metric) => !added.has(metric)).map(withCauses)),
    ...(comparison?.metrics ?? []).map((movement) => movementReport(movement, markup)),
    ...section(
      "Not compared",
      (comparison?.notCompared ?? []).map((metric) => item(name(metric))),
    ),
  ];
  return sections.flatMap((lines) => [...lines, ""]);
}

/** For a deployment that prints no report. */
export const removalWarnings = (policies: readonly string[] = []): string[] =>
  policies.map((name) => `warning: The policy "${harmless(name)}" was removed.`);

function movementReport(movement: Comparison["metrics"][number], markup: Markup): string[] {
  const { metric, reason, groupBy = [], rowCount = 0, movedCount = 0, moved = [] } = movement;
  const { name, heading, table, verbatim } = markup;
  if (movement.state === "failed")
    return [...heading(`${name(metric)} could not be compared`), ...verbatim([oneLine(reason ?? "")])];
  const title = heading(`${name(metric)} moves in ${movedCount} of ${counted(rowCount, "row")}`);
  if (movedCount === 0) return title.slice(0, 1);

  // A sum's last digits are noise, but a small change must not be rounded away.
  const cell = (value: Cell) =>
    typeof value === "number"
      ? value.toLocaleString("en-US", { maximumSignificantDigits: 12 })
      : value === null
        ? "∅"
        : name(String(value));
  const rows = moved
    .slice(0, MOST_SHOWN_ROWS)
    .map(({ group, before, after, relativeChange }) => [
      ...[...group, before, after].map(cell),
      relativeChange === null ? "" : signedPercent(relativeChange),
    ]);
  const headings = [
    ...groupBy.map((each) => ({ name: name(each) })),
    ...["before", "after", "change"].map((each) => ({ name: each, isNumeric: true })),
  ];
  const rest = movedCount > rows.length ? ["", `And ${movedCount - rows.length} more.`] : [];
  return [...title, ...table(headings, rows), ...rest];
}
