import { isRecord } from "../../base/collections.ts";
import { didYouMean, Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { UnitQuery } from "../../model/experiments.ts";
import { type FlavourName, flavourOfWarehouse } from "../../sql/flavours/flavours.ts";
import type { Collector } from "../collector.ts";
import { meantBy, slipsIn } from "../slips.ts";
import type { YamlValue } from "../yaml/tree.ts";
import * as schemas from "./schemas.ts";
import { tolerant } from "./tolerance.ts";

const TYPES = ["athena", "presto", "postgres", "redshift", "databricks", "bigquery", "snowflake", "mixpanel"];

export interface Datasource {
  readonly name: string;
  readonly node: YamlValue;
  readonly written: schemas.Datasource;
  readonly flavour?: FlavourName;
  /** What its definitions have in common. */
  readonly common: Pick<UnitQuery, "datasource" | "defaultSchema">;
  /** For a source of events: their table, and the columns that its dimensions add to the exposures. */
  readonly events?: { readonly table: string; readonly dimensions: Map<string, string> };
}

/** Those of all a project's documents. */
export class Datasources {
  private readonly byName: Map<string, Datasource | undefined>;

  constructor(
    entries: readonly [string, YamlValue][],
    private readonly project: Collector,
  ) {
    this.byName = new Map(entries.map(([name, node]) => [foldName(name), datasourceOf(name, node, project)]));
  }

  get valid(): Datasource[] {
    return [...this.byName.values()].filter((source) => source !== undefined);
  }

  flavourOf(name = ""): FlavourName | undefined {
    return this.byName.get(foldName(name))?.flavour;
  }

  named(name: string, otherwise = "Define it."): Datasource {
    const source = this.byName.get(foldName(name));
    if (source) return source;
    const fault = this.byName.has(foldName(name)) ? "is invalid" : "is not defined in this project";
    throw new Refusal("unknown_datasource", `Its datasource "${name}" ${fault}.`, {
      text: name,
      hint: didYouMean(name, this.byName.keys(), otherwise),
    });
  }

  /** A team that keeps its datasource in GrowthBook's own database may give its exposures in a native file. */
  ofFactTable(name: string): Datasource["common"] {
    const isNative = this.project.drafts.some(
      ({ kind, definition }) => kind === "unitQuery" && foldName(definition?.datasource ?? "") === foldName(name),
    );
    if (isNative && !this.byName.has(foldName(name))) return { datasource: name };
    const { common, events } = this.named(name, "Add a config.yml that has it, with its type and exposure queries.");
    if (!events) return common;
    throw new Refusal("unsupported", "A fact table needs a datasource that has SQL, not one of events.", {
      text: name,
    });
  }
}

function datasourceOf(name: string, node: YamlValue, project: Collector): Datasource | undefined {
  const subject = `The datasource "${name}"`;
  const refuse = (message: string, hint: string) =>
    void project.report(new Refusal("invalid_value", `${subject} ${message}.`, { hint }), node.place);
  // What stands there may be a connection string, which a message must not quote.
  if (!isRecord(node.value)) return refuse("must be a map", "Give it a type, params and settings.");
  const written = project.parse(tolerant(schemas.datasource, node, project), node, subject);
  if (!written) return undefined;
  // The type decides the flavour of its SQL, and with that what `1 / 2` is.
  const meantType = meantBy(written.type, TYPES);
  if (meantType) return refuse(`has the unknown type "${written.type}"`, `Did you mean "${meantType}"?`);
  for (const { refusal, place, meant } of slipsIn(node.get("params"), ["defaultSchema", "schema", "database"]))
    if (!node.get("params").has(meant)) project.report(refusal, place, "warning");
  const param = (key: string) => node.get("params", key).text || undefined;
  const schema =
    param("defaultSchema") ?? param("schema") ?? (written.type === "athena" ? param("database") : undefined);
  const common = { datasource: name, defaultSchema: schema?.includes("${") ? undefined : schema };
  const source = { name, node, written, flavour: flavourOfWarehouse(written.type), common };
  if (written.type !== "mixpanel") return source;
  const table = param("table");
  if (table) return { ...source, events: { table, dimensions: new Map() } };
  return refuse("lacks params.table", "Name the table that holds event_name, distinct_id, time and properties.");
}

export function warnOfVariables(node: YamlValue, project: Collector): void {
  const { name: _name, description: _description, ...rest } = isRecord(node.value) ? node.value : {};
  const [text] = /\$\{[A-Z_][A-Z\d_]*\}/.exec(JSON.stringify(rest)) ?? [];
  if (text === undefined) return;
  const hint = "Write its value into the file before you deploy it.";
  project.report(
    new Refusal("not_filled", `${text} is not filled in from any environment.`, { hint }),
    node.locate({ text }),
    "warning",
  );
}
