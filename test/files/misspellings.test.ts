import { describe, expect, test } from "vitest";
import { parseDocument, visit } from "yaml";
import { readProject } from "../../lib/formats/read-project.ts";
import { checked, SAMPLES, sampleFiles } from "./checked.ts";

const SLIPS = [
  (key: string) => key.slice(0, -1),
  (key: string) => key.slice(0, 1) + key.slice(2, 3) + key.slice(1, 2) + key.slice(3),
  (key: string) => key.replace(/^./, (first) => first.toUpperCase()),
  (key: string) =>
    key.replace(/_(.)|([A-Z])/g, (_, after, capital) => after?.toUpperCase() ?? `_${capital.toLowerCase()}`),
];

/** The keys under these are the user's own names. */
const NAMING = [
  "metrics",
  "dimensions",
  "segments",
  "datasources",
  "additional_dimensions",
  "unless",
  "required_attributes",
  "userIdColumns",
];

function* misspelt(content: string) {
  const keys = [];
  visit(parseDocument(content), {
    Pair(_, { key }, path) {
      const isShortFilter = path.at(-3)?.key?.value === "filters" && path.at(-1).items.length === 1;
      if (!isShortFilter && !NAMING.includes(path.at(-2)?.key?.value)) keys.push(key);
    },
  });
  for (const { value, range } of keys)
    for (const slip of new Set(SLIPS.map((slipped) => slipped(value))))
      if (slip !== value) yield { slip, content: content.slice(0, range[0]) + slip + content.slice(range[1]) };
}

const meaningOf = ({ definitions }) =>
  JSON.stringify(definitions, (key, value) => (["label", "description"].includes(key) ? undefined : value));

describe.each(SAMPLES)("%s", (sample) => {
  const files = sampleFiles(sample);
  const clean = checked(files);

  test("the sample is valid", () => expect(clean.errors).toEqual([]));

  test("a misspelt key that changes a definition is reported", () => {
    const unreported = files.flatMap((file) =>
      [...misspelt(file.content)].flatMap(({ slip, content }) => {
        const slipped = files.map((each) => (each === file ? { ...file, content } : each));
        const isReported = ({ diagnostics }) =>
          diagnostics.some(({ severity, message }) => severity === "error" || message.includes(`"${slip}"`));
        if (isReported(readProject(slipped))) return [];
        const outcome = checked(slipped);
        return isReported(outcome) || meaningOf(outcome) === meaningOf(clean) ? [] : [`${file.path}: ${slip}`];
      }),
    );
    expect(unreported).toEqual([]);
  });
});

test.each([
  ["lightdash", "sql_from", "sqlFrom", "dataset explore.sales"],
  ["lightdash", "joins", "jions", "dataset explore.sales"],
  ["lightdash", "config", "cnofig", "dataset explore.sales"],
  ["lightdash", "alias: customers", "ailas: customers", "dataset explore.buyers"],
  ["metricflow", "alias: orders", "Alias: orders", "dataset orders"],
  ["metricflow", "enabled", "enable", "metric retired"],
  ["metricflow-newest", "agg_time_dimension", "agg_time_dimensions", "dataset sales"],
  ["datajunction", "lookback_window", "look_back_window", "savedQuery shop.daily"],
])("%s: %s as %s would give other numbers, so the %s is not served", (sample, key, slip, spoilt) => {
  const files = sampleFiles(sample).map((file) => ({ ...file, content: file.content.replace(key, slip) }));
  const { drafts, diagnostics } = readProject(files);
  expect(drafts.filter(({ fault }) => fault).map(({ kind, name }) => `${kind} ${name}`)).toContain(spoilt);
  expect(diagnostics).toContainEqual(
    expect.objectContaining({ severity: "error", hint: `Did you mean "${key.split(":")[0]}"?` }),
  );
});
