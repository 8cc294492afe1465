import { quoted, Refusal } from "../../../base/refusal.ts";
import { sql } from "../../dialects/dialect.ts";
import { text, textOf } from "../../literals.ts";
import { quoteIdentifier } from "../../print/identifiers.ts";
import { type Inner, insidesOf, readType, typedAs } from "../../shapes.ts";
import type { Expr, Piece, Shim } from "../../tree.ts";
import { typeNamed } from "../../types.ts";
import { define } from "../define.ts";

type Engine = "trino" | "duckdb";

/** Trino's types that Vernier carries without looking into, and DuckDB's equals. */
const OPAQUE: Partial<Record<string, string | null>> = {
  varbinary: "BLOB",
  time: "TIME",
  uuid: "UUID",
  json: "JSON",
  ipaddress: null,
  hyperloglog: null,
  p4hyperloglog: null,
  tdigest: null,
  setdigest: null,
};

const bare = (written = "") => written.toLowerCase().replace(/\(\d*\)$/, "");
const isOpaque = (written?: string) => Object.hasOwn(OPAQUE, bare(written));

const readTarget = (name: string): Inner => readType(name, (written) => ({ type: typeNamed(written), written }));

function typeText({ type, shape, written }: Inner, engine: Engine): string | undefined {
  if (!shape) {
    if (isOpaque(written))
      return engine === "trino" ? bare(written).toUpperCase() : (OPAQUE[bare(written)] ?? undefined);
    if (type === "unknown" || type === "interval") throw uncastable(written ?? type);
    if (type === "decimal") return `DECIMAL(${written?.match(/\d+/g)?.join(", ") ?? "38, 0"})`;
    if (engine === "trino" && type.startsWith("timestamp"))
      return `TIMESTAMP(6)${type === "timestamp" ? "" : " WITH TIME ZONE"}`;
    return type.toUpperCase();
  }
  const names = insidesOf(shape).map((inner) => typeText(inner, engine));
  if (names.includes(undefined)) return undefined;
  if (shape.kind === "array") return engine === "trino" ? `ARRAY(${names[0]})` : `${names[0]}[]`;
  if (shape.kind === "map") return `MAP(${names.join(", ")})`;
  const nameAt = (index: number) => shape.fields[index]?.name ?? (engine === "duckdb" ? `field_${index}` : undefined);
  const fields = names.map((name, index) =>
    [nameAt(index) && quoteIdentifier(nameAt(index) ?? ""), name].filter(Boolean).join(" "),
  );
  return `${engine === "trino" ? "ROW" : "STRUCT"}(${fields.join(", ")})`;
}

export function uncastable(typeName: string): Refusal {
  return new Refusal("unsupported", `Values cannot be cast to ${quoted(typeName)}.`, {
    hint: "Use BOOLEAN, BIGINT, DECIMAL, DOUBLE, VARCHAR, DATE or TIMESTAMP, or an ARRAY, MAP or ROW of these.",
  });
}

/** Trino goes by the fields' positions, and DuckDB by their names if they have any. */
function unnamed(value: Expr): Piece {
  if (value.shape?.kind !== "row" || value.shape.fields.every(({ name }) => name === undefined)) return value;
  const fields = value.shape.fields.map((_, index) => `struct_extract_at("$r", ${index + 1})`);
  return sql(
    [`list_transform([`, `], lambda "$r": CASE WHEN "$r" IS NOT NULL THEN row(${fields.join(", ")}) END)[1]`],
    value,
  );
}

function casting(keyword: "CAST" | "TRY_CAST", engine: Engine): Shim {
  return ([value, name]) => {
    const target = readTarget(textOf(name) ?? "");
    const type = typeText(target, engine);
    if (type === undefined) return undefined;
    if (target.shape && value.type === "varchar") {
      const json =
        engine === "trino"
          ? keyword === "CAST"
            ? sql`json_parse(${value})`
            : sql`try(json_parse(${value}))`
          : sql([`${keyword}(`, " AS JSON)"], value);
      return sql([`${keyword}(`, ` AS ${type})`], json);
    }
    return sql([`${keyword}(`, ` AS ${type})`], engine === "duckdb" && target.shape ? unnamed(value) : value);
  };
}

const castOf = (keyword: "CAST" | "TRY_CAST") =>
  define({
    name: `${keyword.toLowerCase()}_to`,
    title: "a cast to this type",
    takes: ["any", "text"],
    returns: ([, name]) => typedAs(readType(textOf(name) ?? "")),
    shims: { trino: casting(keyword, "trino"), duckdb: casting(keyword, "duckdb") },
  });

const [strict, lenient] = [castOf("CAST"), castOf("TRY_CAST")];

/** A cast to an array, a map, a row or one of Trino's own types; undefined for any other type. Text is read as JSON. */
export function nestedCast(value: Expr, typeName: string, isLenient: boolean): Expr | undefined {
  const target = readTarget(typeName);
  if (!target.shape && !isOpaque(typeName)) return undefined;
  return (isLenient ? lenient : strict)(value, text(typeText(target, "trino") ?? typeName));
}
