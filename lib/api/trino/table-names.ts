import { didYouMean, quoted, Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import { CATALOG, SCHEMA, type Session } from "./session.ts";

export const INFORMATION_SCHEMA = "information_schema";

export const SCHEMAS: ReadonlyMap<string, readonly string[]> = new Map([
  ["system", ["jdbc", "metadata"]],
  [CATALOG, [INFORMATION_SCHEMA, SCHEMA]],
]);

const ONLY_OURS = `Only Vernier's own tables can be named. SHOW TABLES FROM ${CATALOG}.${SCHEMA} lists them.`;

export function catalogNamed(written: string): string {
  if (SCHEMAS.has(foldName(written))) return foldName(written);
  throw new Refusal("unknown_catalog", `Catalog ${quoted(written)} does not exist.`, { hint: ONLY_OURS });
}

/** `[catalog.]schema`, or nothing, with the session supplying the rest. */
export function schemaNamed(parts: readonly string[], session: Session): { catalog: string; schema: string } {
  if (parts.length > 2) throw new Refusal("unknown_schema", `The name ${quoted(parts.join("."))} has too many parts.`);
  const catalog = catalogNamed(parts.at(-2) ?? session.catalog ?? CATALOG);
  const written = parts.at(-1) ?? session.schema ?? SCHEMA;
  if (SCHEMAS.get(catalog)?.includes(foldName(written))) return { catalog, schema: foldName(written) };
  throw new Refusal("unknown_schema", `Schema ${quoted(written)} does not exist.`, { hint: ONLY_OURS });
}

/** Tools look for "does not exist" in the message. */
export function unknownTable(parts: readonly string[], known: readonly string[]): Refusal {
  return new Refusal("unknown_table", `Table ${quoted(parts.join("."))} does not exist.`, {
    hint: didYouMean(parts.at(-1) ?? "", known, ONLY_OURS),
  });
}
