import { groupBy } from "../lib/base/collections.ts";
import { FLAVOUR_NAMES } from "../lib/sql/flavours/flavours.ts";
import { describeFunctions, type FunctionDescription } from "../lib/sql/functions/describe.ts";
import { formatCodes } from "../lib/sql/functions/time/time-formats.ts";

export const FUNCTIONS_PAGE = new URL("../docs/functions.md", import.meta.url);
const MARK = "<!-- Everything below is generated: run `npx tsx scripts/generate-functions.ts`. -->";

const code = (text: string) => `\`${text}\``;

/** Aligned as the formatter aligns tables, so that it leaves the page alone. */
function table(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  const escaped = rows.map((row) => row.map((cell) => cell.replaceAll("|", "\\|")));
  const widths = heading.map((title, at) => Math.max(title.length, ...escaped.map((row) => row[at]?.length ?? 0)));
  const line = (cells: readonly string[]) => `| ${cells.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join(" | ")} |`;
  return [heading, widths.map((width) => "-".repeat(width)), ...escaped].map(line).join("\n");
}

function rowOf({
  name,
  aliases,
  parameters,
  flavours,
  returns,
  description,
  aggregability,
  translations,
}: FunctionDescription): string[] {
  const refusing = Object.entries(translations ?? {}).flatMap(([dialect, sql]) => (sql === null ? [dialect] : []));
  return [
    [`${name}(${parameters.join(", ")})`, ...aliases].map(code).join(", "),
    flavours.length === FLAVOUR_NAMES.length ? "all" : flavours.filter((each) => each !== "athena").join(", "),
    returns,
    aggregability ? `${description} Aggregability: ${aggregability}.` : description,
    refusing.join(", "),
  ];
}

/** The page as it should be: its own opening, then the library. */
export function functionsPage(current: string): string {
  const sections = [...groupBy(describeFunctions(), ({ category }) => category)].map(
    ([category, functions]) =>
      `## ${category.charAt(0).toUpperCase()}${category.slice(1)}\n\n${table(["Function", "Flavours", "Result", "Meaning", "Refused on"], functions.map(rowOf))}`,
  );
  const codes = formatCodes(["java", "joda", "mysql", "strftime", "postgres"]).map(([field, ...each]) => [
    field.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`),
    ...each.map((spellings) => spellings.map(code).join(" ")),
  ]);
  const formats = `## Format codes\n\n${table(["Field", "Spark", "Joda", "MySQL", "strftime", "PostgreSQL"], codes)}`;
  return `${current.split(MARK)[0]}${[MARK, ...sections, formats].join("\n\n")}\n`;
}
