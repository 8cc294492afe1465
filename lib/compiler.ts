import * as z from "zod";
import { compareText, unique } from "./base/collections.ts";
import { listed, Refusal } from "./base/refusal.ts";
import { prepareProject, tablesOf } from "./catalog/entries.ts";
import { withMissingFunctions } from "./catalog/missing-functions.ts";
import { revise } from "./catalog/revise.ts";
import { findTablesAtOnce } from "./catalog/tables/find-tables.ts";
import { theOneTable } from "./engines/engine.ts";
import { readProject } from "./formats/read-project.ts";
import { foldName, MemoryCatalog, type Table, whyInvalid } from "./model/catalog.ts";
import type { Diagnostic } from "./model/diagnostics.ts";
import { type ProjectFile, tableNameOf } from "./model/project.ts";
import { type MetricRequest, metricRequest } from "./model/request.ts";
import { type CompiledQuery, compile } from "./planner/compile.ts";
import { commonDimensions, type DimensionSummary } from "./planner/dimensions.ts";
import { type Dialect, flavourOf } from "./sql/dialects/dialect.ts";
import { DIALECTS } from "./sql/dialects/index.ts";
import { DIALECT_NAMES, type DialectName } from "./sql/dialects/names.ts";
import { readType } from "./sql/shapes.ts";
import { type TableName, tableText } from "./sql/tree.ts";

export type { CompiledQuery, Diagnostic, DialectName, DimensionSummary, MetricRequest, ProjectFile };
export { Refusal };

/** By `[catalog.][schema.]table`, then by column: its type as an engine spells it, such as `decimal(12,2)`. */
export type ColumnTypes = Record<string, Record<string, string>>;

export interface CompilerInput {
  /** In any of the formats. */
  files: readonly ProjectFile[];
  tables: ColumnTypes;
  /** The SQL that is written and, unless the files say otherwise, read. Default: `athena`. */
  dialect?: DialectName;
}

export interface CompileOptions {
  dialect?: DialectName;
  /** What CURRENT_DATE and NOW() stand for, unless the request has `asOf`. Default: the present. */
  now?: Date;
}

/** The tables whose column types a `Compiler` of these files needs. */
export function tablesNeeded(files: readonly ProjectFile[]): string[] {
  return unique(tablesOf(readProject(files)).map((table) => tableText(table.search?.declared?.name ?? table))).sort(
    compareText,
  );
}

/** Files and column types in, SQL out. It does no I/O, knows of no caller, and so applies no policy and reads no cube. */
export class Compiler {
  /** A definition with an error stops only the requests that need it. */
  readonly diagnostics: readonly Diagnostic[];
  /** The names of the valid metrics. */
  readonly metrics: readonly string[];
  private readonly catalog: MemoryCatalog;
  private readonly dialect: DialectName;

  constructor({ files, tables, dialect = "athena" }: CompilerInput) {
    const draft = readProject(files);
    const known = Object.entries(tables).map(([name, types]) => ({
      name: tableNameOf(name),
      columns: Object.entries(types).map(([name, type]) => ({ name, ...readType(type) })),
    }));
    const described = findTablesAtOnce(tablesOf(draft), (name) => tableAmong(known, name));
    const revision = revise([], prepareProject("default", draft, described, flavourOf(dialectNamed(dialect))));
    const { entries } = revision;
    this.diagnostics = withMissingFunctions(revision, dialectNamed(dialect));
    this.metrics = entries
      .flatMap((entry) => (entry.kind === "metric" && whyInvalid(entry) === undefined ? entry.name : []))
      .sort(compareText);
    this.catalog = new MemoryCatalog(entries);
    this.dialect = dialect;
  }

  /** Throws a `Refusal` for a request that cannot be answered exactly. */
  compile(request: MetricRequest, { dialect = this.dialect, now = new Date() }: CompileOptions = {}): CompiledQuery {
    const { data, error } = metricRequest.safeParse(request);
    if (error) throw new Refusal("invalid_request", `The request is invalid:\n${z.prettifyError(error)}`);
    return compile(this.catalog, data, dialectNamed(dialect), now.getTime());
  }

  /** What all these metrics can be grouped by. */
  dimensions(metrics: readonly string[]): DimensionSummary[] {
    return commonDimensions(this.catalog, metrics);
  }
}

function dialectNamed(name: DialectName): Dialect {
  if (DIALECT_NAMES.includes(name)) return DIALECTS[name];
  throw new Refusal("invalid_request", `Unknown dialect "${name}". The dialects are ${listed(DIALECT_NAMES)}.`);
}

/** A catalog or a schema that only one of the two names has is taken from that one. */
function tableAmong(known: readonly Table[], name: TableName): Table | Refusal {
  const agree = (a?: string, b?: string) => a === undefined || b === undefined || foldName(a) === foldName(b);
  const fitting = known.filter((table) =>
    (["catalog", "schema", "name"] as const).every((part) => agree(table.name[part], name[part])),
  );
  const exact = fitting.filter((table) => agree(tableText(table.name), tableText(name)));
  const found = theOneTable(
    name,
    exact.length > 0 ? exact : fitting,
    known.map((table) => table.name),
  );
  if (found instanceof Refusal) return found;
  const { catalog = name.catalog, schema = name.schema } = found.name;
  return { ...found, name: { ...found.name, catalog, schema } };
}
