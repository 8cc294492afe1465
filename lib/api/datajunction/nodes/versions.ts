import { isDeepStrictEqual } from "node:util";
import type { NodeSpec } from "../../../formats/datajunction/schemas.ts";
import { changedFields, type Field } from "./normal-form.ts";

/** Any other field raises the major number. */
const MINOR_FIELDS: readonly Field[] = [
  "display_name",
  "description",
  "owners",
  "tags",
  "custom_metadata",
  "mode",
  "direction",
  "unit",
  "significant_digits",
  "min_decimal_exponent",
  "max_decimal_exponent",
];

export const firstVersion = ({ mode }: NodeSpec): string => (mode === "draft" ? "v0.1" : "v1.0");

/** The same version, if the change makes no revision. */
export function nextVersion(version: string, before: NodeSpec, after: NodeSpec): string {
  const fields = changedFields(before, after).filter((field) => field !== "materialization");
  if (fields.length === 0) return version;
  const [major = 0, minor = 0] = version.slice(1).split(".").map(Number);
  const isMinor = (field: Field) =>
    MINOR_FIELDS.includes(field) || isDeepStrictEqual(essence(before, field), essence(after, field));
  return fields.every(isMinor) ? `v${major}.${minor + 1}` : `v${major + 1}.0`;
}

/** A field without the order of its members, and without what only describes them. */
function essence(spec: NodeSpec, field: Field): unknown {
  if (field === "columns") return spec.columns?.map(({ name, type, partition }) => [name, type, partition]);
  const value = spec[field];
  return Array.isArray(value) ? new Set<unknown>(value) : value;
}
