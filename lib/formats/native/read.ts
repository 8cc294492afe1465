import * as z from "zod";
import { Refusal } from "../../base/refusal.ts";
import { cube } from "../../model/cubes.ts";
import { dataset, measure, metric, savedQuery, settings, table, timeSpine } from "../../model/definitions.ts";
import { type UnitQueryRole, unitQuery, unitQueryName } from "../../model/experiments.ts";
import { metricTest } from "../../model/metric-tests.ts";
import { policy } from "../../model/policies.ts";
import { tableNameOf } from "../../model/project.ts";
import { tableLayout } from "../../model/tables.ts";
import { tableText } from "../../sql/tree.ts";
import { type Collector, datasetOutline } from "../collector.ts";
import { parseAt } from "../schema-errors.ts";
import type { YamlValue } from "../yaml/tree.ts";

const format = "native";
const items = z.array(z.unknown()).optional();

/** Its lists are checked item by item, so that one bad definition does not hide the others. */
export const header = z.strictObject({
  vernier: z.literal(1),
  settings: settings.optional(),
  datasets: items,
  measures: items,
  metrics: items,
  savedQueries: items,
  timeSpines: items,
  cubes: items,
  tests: items,
  unitQueries: items,
  policies: items,
  tables: items,
  anchors: z.unknown().optional(),
});

export const isNative = (document: YamlValue): boolean => document.has("vernier");

/** The native format is the model itself, so nothing is converted. */
export function readNative(document: YamlValue, project: Collector): void {
  project.parse(header, document, "The file");
  // A later version may mean something else by the same keys.
  if (String(document.get("vernier").value) !== "1") return;
  readSettings(document.get("settings"), project);

  const itemsOf = (key: string) => document.get(key).items;
  const convert = <T>(definition: T) => definition;
  for (const node of itemsOf("datasets")) {
    const outline = () =>
      datasetOutline(node.get("name").text ?? "", node.get("entities").items, node.get("dimensions").items);
    project.read({ kind: "dataset", format, node, schema: dataset, convert, outline });
  }
  for (const node of itemsOf("measures")) project.read({ kind: "measure", format, node, schema: measure, convert });
  for (const node of itemsOf("metrics")) project.read({ kind: "metric", format, node, schema: metric, convert });
  for (const node of itemsOf("savedQueries"))
    project.read({ kind: "savedQuery", format, node, schema: savedQuery, convert });
  for (const node of itemsOf("cubes")) project.read({ kind: "cube", format, node, schema: cube, convert });
  for (const node of itemsOf("tests")) project.read({ kind: "test", format, node, schema: metricTest, convert });
  for (const node of itemsOf("policies"))
    project.read({ kind: "policy", format, node, schema: policy, convert, name: node.get("name").text ?? "unnamed" });
  for (const node of itemsOf("tables")) {
    const written = table.safeParse(node.get("table").value).data;
    const name = written && tableText(tableNameOf(written));
    project.read({ kind: "table", format, node, schema: tableLayout, convert, name });
  }
  for (const node of itemsOf("unitQueries")) {
    const [role, datasource, name] = ["role", "datasource", "name"].map((key) => node.get(key).text);
    const key =
      role && datasource && name && unitQueryName({ role: role.toLowerCase() as UnitQueryRole, datasource, name });
    project.read({ kind: "unitQuery", format, node, schema: unitQuery, convert, name: key });
  }
  for (const node of itemsOf("timeSpines")) {
    project.read({
      kind: "timeSpine",
      format,
      node,
      schema: timeSpine,
      convert,
      name: node.get("grain").text?.toLowerCase() ?? "day",
    });
  }
}

function readSettings(node: YamlValue, project: Collector): void {
  const given = parseAt(settings, node, "The file").value ?? {};
  for (const key of ["flavour", "defaultSchema", "weekStart", "fiscalYearStart"] as const) {
    const [earlier, later] = [project.settings[key], given[key]];
    if (earlier === undefined || later === undefined || earlier === later) continue;
    const hint = "A project has one set of settings: keep them in one file.";
    project.report(
      new Refusal("conflicting_settings", `"${key}" is "${later}" here and "${earlier}" elsewhere.`, { hint }),
      node.get(key).place,
    );
  }
  const dbt = (given.dbt ?? project.settings.dbt) && { ...given.dbt, ...project.settings.dbt };
  project.settings = { ...given, ...project.settings, ...(dbt && { dbt }) };
}
