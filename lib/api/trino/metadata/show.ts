import { compareText } from "../../../base/collections.ts";
import { foldName } from "../../../model/catalog.ts";
import { LIBRARY } from "../../../sql/functions/library.ts";
import type { ShowCommand } from "../parse/commands.ts";
import { type Finished, typeName } from "../results.ts";
import type { MetricSchema } from "../schema.ts";
import { CATALOG, PROPERTIES, type PropertyName, propertiesOf, type Session } from "../session.ts";
import { catalogNamed, SCHEMAS, schemaNamed, unknownTable } from "../table-names.ts";
import { MEASURE_SPELLINGS } from "../translate/metric-uses.ts";
import { likeMatcher } from "./like.ts";
import { commentOf, tablesIn } from "./system-tables.ts";

type Listing = readonly [columns: readonly string[], rows: readonly (readonly [string, ...string[]])[]];

export function show(command: ShowCommand, schema: MetricSchema, session: Session): Finished {
  const [names, rows] = listing(command, schema, session);
  const { like } = command;
  const matches = like ? likeMatcher(like.pattern, like.escapeCharacter) : () => true;
  return { columns: names.map((name) => ({ name, type: "varchar" })), rows: rows.filter(([name]) => matches(name)) };
}

const single = (title: string, names: Iterable<string>): Listing => [
  [title],
  [...names].sort(compareText).map((name) => [name]),
];

function listing({ subject, from }: ShowCommand, schema: MetricSchema, session: Session): Listing {
  const tablesOf = (parts: readonly string[]) => {
    const { catalog, schema: name } = schemaNamed(parts, session);
    return tablesIn(schema, catalog, name);
  };
  switch (subject) {
    case "catalogs":
      return single("Catalog", SCHEMAS.keys());
    case "schemas":
      return single("Schema", SCHEMAS.get(catalogNamed(from.join(".") || (session.catalog ?? CATALOG))) ?? []);
    case "tables":
      return single(
        "Table",
        tablesOf(from).map(({ name }) => name),
      );
    case "columns": {
      const tables = tablesOf(from.slice(0, -1));
      const table = tables.find(({ name }) => foldName(name) === foldName(from.at(-1) ?? ""));
      if (!table)
        throw unknownTable(
          from,
          tables.map(({ name }) => name),
        );
      return [
        ["Column", "Type", "Extra", "Comment"],
        table.columns().map((each) => [each.name, typeName(each.type), each.role ?? "", commentOf(each) ?? ""]),
      ];
    }
    case "functions":
      return functions();
    case "session":
      return properties(session);
  }
}

function functions(): Listing {
  const spellings = [...MEASURE_SPELLINGS, ...Object.values(LIBRARY).flat()]
    .filter(({ flavours }) => flavours?.includes("trino") ?? true)
    .sort((a, b) => compareText(a.name, b.name));
  return [
    ["Function", "Argument Types", "Description"],
    spellings.map(({ name, takes, about }) => [name, takes.join(", "), about]),
  ];
}

function properties(session: Session): Listing {
  const given = propertiesOf(session);
  return [
    ["Name", "Value", "Default", "Type", "Description"],
    Object.entries(PROPERTIES).map(([name, { byDefault, type, description }]) => [
      name,
      given[name as PropertyName] ?? byDefault,
      byDefault,
      type,
      description,
    ]),
  ];
}
