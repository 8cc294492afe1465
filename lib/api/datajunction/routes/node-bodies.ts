import * as z from "zod";
import { isRecord } from "../../../base/collections.ts";
import {
  type ColumnSpec,
  metricMetadata,
  NODE_SCHEMAS,
  type NodeSpec,
  type NodeType,
} from "../../../formats/datajunction/schemas.ts";
import { foldName } from "../../../model/catalog.ts";
import { checked } from "../../rest/request-input.ts";

// Over HTTP a node is spelled a little otherwise than in YAML, and clients send back what they were shown.

type Fields = Record<string, unknown>;

export const anyBody = z.record(z.string(), z.unknown());

export const dottedName = z
  .string()
  .max(255)
  .regex(
    /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]*(\.[\p{L}\p{M}\p{N}_-]+)*$/u,
    "Use letters, digits and _, in parts joined by dots",
  );

/** The server's to say, whatever a client sends. */
const COMPUTED = ["type", "namespace", "status", "version", "current_version", "deactivated_at", "availability"];

export function newNode(type: NodeType, body: Fields): NodeSpec {
  checked(z.object({ name: dottedName }), body, "field");
  return checkedNode(type, fieldsOf(type, body));
}

/** Fields that are absent stay as they are, as do columns if none are sent. */
export function patchedNode(spec: NodeSpec, body: Fields): NodeSpec {
  const { name: _name, columns, ...fields } = fieldsOf(spec.node_type, body);
  const kept = new Map(spec.columns?.map((column) => [foldName(column.name), column]));
  const merged = (column: Partial<ColumnSpec>) => ({ ...kept.get(foldName(String(column.name))), ...column });
  const isSent = Array.isArray(columns) && columns.length > 0 && columns.every(isRecord);
  const isEmpty = Array.isArray(columns) && columns.length === 0;
  return checkedNode(spec.node_type, {
    ...spec,
    ...fields,
    columns: isSent ? columns.map(merged) : isEmpty ? spec.columns : (columns ?? spec.columns),
  });
}

function checkedNode(type: NodeType, fields: Fields): NodeSpec {
  return checked<NodeSpec>(NODE_SCHEMAS[type], { ...fields, node_type: type }, "field");
}

function fieldsOf(type: NodeType, body: Fields): Fields {
  const { metric_metadata, schema_, catalog, tags, owners, columns, ...rest } = body;
  const fields = {
    ...rest,
    ...(metric_metadata === undefined ? {} : metadataOf(metric_metadata)),
    schema: schema_ ?? rest.schema,
    catalog: nameIn(catalog),
    tags: mapped(tags, nameIn),
    owners: mapped(owners, (owner) => (isRecord(owner) ? owner.username : owner)),
    columns: mapped(columns, columnOf),
  };
  // The Python client has one set of fields for all types of node, and sends those of the others empty.
  const isSaid = ([key, value]: [string, unknown]) =>
    value !== undefined &&
    !COMPUTED.includes(key) &&
    (key in NODE_SCHEMAS[type].shape || !(value === "" || (Array.isArray(value) && value.length === 0)));
  return Object.fromEntries(Object.entries(fields).filter(isSaid));
}

const nameIn = (value: unknown): unknown => (isRecord(value) ? value.name : value);
const mapped = (value: unknown, convert: (item: unknown) => unknown) =>
  Array.isArray(value) ? value.map(convert) : value;

/** An unknown unit is how a structured one is shown, so it replaces nothing. */
function metadataOf(value: unknown): Fields {
  const wrapper = z.object({ metric_metadata: z.strictObject(metricMetadata) });
  const { unit, ...rest } = checked(wrapper, { metric_metadata: value }, "field").metric_metadata;
  const name = nameIn(unit);
  if (typeof name !== "string") return { ...rest, unit };
  return name.toLowerCase() === "unknown" ? rest : { ...rest, unit: name };
}

function columnOf(column: unknown): unknown {
  if (!isRecord(column)) return column;
  const attributeName = (attribute: unknown) => nameIn((isRecord(attribute) && attribute.attribute_type) || attribute);
  return "attributes" in column ? { ...column, attributes: mapped(column.attributes, attributeName) } : column;
}
