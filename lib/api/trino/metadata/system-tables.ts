import { uniqueBy } from "../../../base/collections.ts";
import { DATA_TYPES } from "../../../sql/types.ts";
import { type Column, TRINO_TYPES, typeName } from "../results.ts";
import type { ListedColumn, MetricSchema } from "../schema.ts";
import { CATALOG, SCHEMA } from "../session.ts";
import { INFORMATION_SCHEMA, SCHEMAS } from "../table-names.ts";
import type { Fields, MayPass } from "./evaluate.ts";

export interface SystemTable {
  readonly columns: readonly Column[];
  /** A field that a row leaves out is NULL. */
  readonly rows: (schema: MetricSchema, mayPass: MayPass) => readonly Fields[];
}

interface ListedTable {
  readonly catalog: string;
  readonly schema: string;
  readonly name: string;
  readonly isView?: boolean;
  readonly description?: string;
  readonly columns: () => readonly (Column & Partial<ListedColumn>)[];
}

/** Names of text columns, and with `#` those of whole numbers and with `?` of truth values. */
function table(names: string, rows: SystemTable["rows"] = () => []): SystemTable {
  const columns = names.split(/\s+/).map((written): Column => {
    const type = written.endsWith("#") ? "bigint" : written.endsWith("?") ? "boolean" : "varchar";
    return { name: written.replace(/\W$/, ""), type };
  });
  return { columns, rows };
}

/** Only SHOW asks for another schema. The tables of metadata do not list themselves, or tools would offer them for charts. */
export function tablesIn(schema: MetricSchema, catalog = CATALOG, name = SCHEMA): ListedTable[] {
  if (name === SCHEMA) {
    return schema.list().map((each) => ({
      ...each,
      catalog,
      schema: name,
      isView: each.kind === "savedQuery",
      columns: () => schema.columnsOf(each),
    }));
  }
  const prefix = `${catalog}.${name}.`;
  return [...SYSTEM_TABLES]
    .filter(([path]) => path.startsWith(prefix))
    .map(([path, { columns }]) => ({ catalog, schema: name, name: path.slice(prefix.length), columns: () => columns }));
}

export function commentOf({ name, role, description }: Column & Partial<ListedColumn>): string | undefined {
  return description ?? (role === "metric" ? `A metric: select MEASURE(${name})` : undefined);
}

function perTable(fieldsOf: (table: ListedTable) => Fields | undefined): SystemTable["rows"] {
  return (schema) =>
    tablesIn(schema)
      .map(fieldsOf)
      .filter((fields) => fields !== undefined);
}

/** A table's columns are worked out only if its own fields pass. */
function perColumn(
  ofTable: (table: ListedTable) => Fields,
  ofColumn: (column: Column & Partial<ListedColumn>, position: number) => Fields,
): SystemTable["rows"] {
  return (schema, mayPass) =>
    tablesIn(schema).flatMap((each) => {
      const known = ofTable(each);
      return mayPass(known)
        ? each.columns().map((column, index) => ({ ...known, ...ofColumn(column, index + 1) }))
        : [];
    });
}

const standard = ({ catalog, schema, name }: ListedTable) => ({
  table_catalog: catalog,
  table_schema: schema,
  table_name: name,
});
const jdbc = ({ catalog, schema, name }: ListedTable) => ({
  table_cat: catalog,
  table_schem: schema,
  table_name: name,
});
const catalogs = () => [...SCHEMAS.keys()];

const INFORMATION: Record<string, SystemTable> = {
  schemata: table("catalog_name schema_name", () =>
    (SCHEMAS.get(CATALOG) ?? []).map((name) => ({ catalog_name: CATALOG, schema_name: name })),
  ),
  tables: table(
    "table_catalog table_schema table_name table_type",
    perTable((each) => ({ ...standard(each), table_type: each.isView ? "VIEW" : "BASE TABLE" })),
  ),
  views: table(
    "table_catalog table_schema table_name view_definition",
    perTable((each) => (each.isView ? standard(each) : undefined)),
  ),
  columns: table(
    `table_catalog table_schema table_name column_name ordinal_position# column_default is_nullable data_type comment
    extra_info`,
    perColumn(standard, (column, position) => ({
      column_name: column.name,
      ordinal_position: position,
      is_nullable: "YES",
      data_type: typeName(column.type),
      comment: commentOf(column),
      extra_info: column.role,
    })),
  ),
};

const METADATA: Record<string, SystemTable> = {
  catalogs: table("catalog_name connector_id connector_name", () =>
    catalogs().map((name) => ({ catalog_name: name, connector_id: name, connector_name: name })),
  ),
  table_comments: table(
    "catalog_name schema_name table_name comment",
    perTable(({ catalog, schema, name, description }) => ({
      catalog_name: catalog,
      schema_name: schema,
      table_name: name,
      comment: description,
    })),
  ),
  materialized_views: table("catalog_name schema_name name comment definition"),
};

/** Named as in `java.sql.DatabaseMetaData`. */
const JDBC: Record<string, SystemTable> = {
  catalogs: table("table_cat", () => catalogs().map((name) => ({ table_cat: name }))),
  schemas: table("table_schem table_catalog", () =>
    [...SCHEMAS].flatMap(([catalog, names]) => names.map((name) => ({ table_schem: name, table_catalog: catalog }))),
  ),
  table_types: table("table_type", () => [{ table_type: "TABLE" }, { table_type: "VIEW" }]),
  tables: table(
    `table_cat table_schem table_name table_type remarks type_cat type_schem type_name self_referencing_col_name
    ref_generation`,
    perTable((each) => ({ ...jdbc(each), table_type: each.isView ? "VIEW" : "TABLE", remarks: each.description })),
  ),
  columns: table(
    `table_cat table_schem table_name column_name data_type# type_name column_size# buffer_length# decimal_digits#
    num_prec_radix# nullable# remarks column_def sql_data_type# sql_datetime_sub# char_octet_length# ordinal_position#
    is_nullable scope_catalog scope_schema scope_table source_data_type# is_autoincrement is_generatedcolumn`,
    perColumn(jdbc, (column, position) => {
      const {
        jdbc: [code, size],
        sizes,
        rawType,
      } = TRINO_TYPES[column.type];
      return {
        column_name: column.name,
        data_type: code,
        type_name: typeName(column.type),
        column_size: size,
        buffer_length: 0,
        decimal_digits: rawType === "varchar" ? null : sizes.at(-1),
        nullable: 1,
        remarks: commentOf(column),
        ordinal_position: position,
        is_nullable: "YES",
      };
    }),
  ),
  types: table(
    `type_name data_type# precision# literal_prefix literal_suffix create_params nullable# case_sensitive? searchable#
    unsigned_attribute? fixed_prec_scale? auto_increment? local_type_name minimum_scale# maximum_scale# sql_data_type#
    sql_datetime_sub# num_prec_radix#`,
    () =>
      uniqueBy(DATA_TYPES, (type) => TRINO_TYPES[type]).map((type) => {
        const {
          rawType,
          jdbc: [code, precision],
        } = TRINO_TYPES[type];
        const case_sensitive = rawType === "varchar";
        return { type_name: rawType, data_type: code, precision, nullable: 1, case_sensitive, searchable: 3 };
      }),
  ),
  procedures: table("procedure_cat procedure_schem procedure_name remarks procedure_type# specific_name"),
  procedure_columns: table(
    `procedure_cat procedure_schem procedure_name column_name column_type# data_type# type_name precision# length#
    scale# radix# nullable# remarks column_def sql_data_type# sql_datetime_sub# char_octet_length# ordinal_position#
    is_nullable specific_name`,
  ),
  udts: table("type_cat type_schem type_name class_name data_type# remarks base_type#"),
  super_types: table("type_cat type_schem type_name supertype_cat supertype_schem supertype_name"),
  super_tables: table("table_cat table_schem table_name supertable_name"),
  attributes: table(
    `type_cat type_schem type_name attr_name data_type# attr_type_name attr_size# decimal_digits# num_prec_radix#
    nullable# remarks attr_def sql_data_type# sql_datetime_sub# char_octet_length# ordinal_position# is_nullable
    scope_catalog scope_schema scope_table source_data_type#`,
  ),
  pseudo_columns: table(
    `table_cat table_schem table_name column_name data_type# column_size# decimal_digits# num_prec_radix# column_usage
    remarks char_octet_length# is_nullable`,
  ),
};

const under = (path: string, tables: Record<string, SystemTable>) =>
  Object.entries(tables).map(([name, each]) => [`${path}.${name}`, each] as const);

/** By full name. */
export const SYSTEM_TABLES: ReadonlyMap<string, SystemTable> = new Map([
  ...under(`${CATALOG}.${INFORMATION_SCHEMA}`, INFORMATION),
  ...under("system.metadata", METADATA),
  ...under("system.jdbc", JDBC),
]);
