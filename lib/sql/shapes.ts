import { commonType, type DataType, typeNamed } from "./types.ts";

/** What is known of a value. An array, a map or a row has the type `unknown`, and a shape if its insides are known. */
export interface Typed {
  readonly type: DataType;
  readonly shape?: Shape;
}

/** Something inside a shape. `written` is the type's own name, where a cast or a signature gives it. */
export interface Inner extends Typed {
  readonly written?: string;
}

export interface Field extends Inner {
  readonly name?: string;
}

export type Shape =
  | { readonly kind: "array"; readonly item: Inner }
  | { readonly kind: "map"; readonly key: Inner; readonly value: Inner }
  | { readonly kind: "row"; readonly fields: readonly Field[] };

export const UNKNOWN: Typed = { type: "unknown" };

/** The type and the shape alone, with no property for a shape that is not known. */
export const typedAs = ({ type, shape }: Typed): Typed => (shape ? { type, shape } : { type });

export const arrayOf = (item: Typed): Typed => ({ type: "unknown", shape: { kind: "array", item: typedAs(item) } });
export const rowOf = (fields: readonly Field[]): Typed => ({
  type: "unknown",
  shape: { kind: "row", fields: fields.map((field) => ({ name: field.name, ...typedAs(field) })) },
});

export const isArray = ({ shape }: Typed): boolean => shape?.kind === "array";
export const isMap = ({ shape }: Typed): boolean => shape?.kind === "map";

/** What a subscript gives: an array's item, or a map's value. */
export function itemOf({ shape }: Typed): Typed {
  return typedAs(shape?.kind === "array" ? shape.item : shape?.kind === "map" ? shape.value : UNKNOWN);
}

export const fieldsOf = ({ shape }: Typed): readonly Field[] | undefined =>
  shape?.kind === "row" ? shape.fields : undefined;

export function insidesOf(shape: Shape): readonly Inner[] {
  return shape.kind === "array" ? [shape.item] : shape.kind === "map" ? [shape.key, shape.value] : shape.fields;
}

/** The same kind of shape around other insides. */
export function withInsides(shape: Shape, change: (inner: Inner, index: number) => Inner): Shape {
  if (shape.kind === "array") return { kind: "array", item: change(shape.item, 0) };
  if (shape.kind === "map") return { kind: "map", key: change(shape.key, 0), value: change(shape.value, 1) };
  return { kind: "row", fields: shape.fields.map((field, index) => ({ name: field.name, ...change(field, index) })) };
}

/** What holds values of both. What they disagree on is left for the engine to judge. */
export function commonTyped(a: Typed, b: Typed): Typed {
  if (a.type === "null" || b.type === "null") return typedAs(a.type === "null" ? b : a);
  if (!a.shape || !b.shape) return { type: commonType(a.type, b.type) ?? "unknown" };
  const others = insidesOf(b.shape);
  if (a.shape.kind !== b.shape.kind || others.length !== insidesOf(a.shape).length) return UNKNOWN;
  return { type: "unknown", shape: withInsides(a.shape, (inner, at) => commonTyped(inner, others[at] ?? UNKNOWN)) };
}

export const commonOf = (values: readonly Typed[]): Typed => values.reduce(commonTyped, { type: "null" });

/** For a message: `bigint`, `array(varchar)` or `row`. */
export function describeType({ type, shape }: Typed): string {
  if (!shape) return type;
  return shape.kind === "row" ? "row" : `${shape.kind}(${insidesOf(shape).map(describeType).join(", ")})`;
}

const DEEPEST = 40;
const NESTED = /^(array|map|row|struct)\s*[(<](.*)[)>]$/is;
const FIELD = /^(?:"((?:[^"]|"")*)"|`([^`]*)`|([^\s:(<[]+)(?=[\s:]))\s*:?\s*(\S.*)$/s;

/**
 * Reads a type as any engine spells it: `array(varchar)`, `struct<a:int>`, `MAP(VARCHAR, INTEGER)` or `INT[]`.
 * `plain` reads those that hold no others.
 */
export function readType(name: string, plain: (name: string) => Inner = plainType, depth = 0): Inner {
  if (depth > DEEPEST) return UNKNOWN;
  const inner = (text: string) => readType(text, plain, depth + 1);
  const [, listed] = /^(.+)\[\d*\]$/s.exec(name.trim()) ?? [];
  if (listed) return { type: "unknown", shape: { kind: "array", item: inner(listed) } };
  const [, kind, inside] = NESTED.exec(name.trim()) ?? [];
  if (!kind || inside === undefined) return plain(name.trim());
  const parts = splitTypes(inside);
  if (/^(row|struct)$/i.test(kind))
    return { type: "unknown", shape: { kind: "row", fields: parts.map((part) => readField(part, inner)) } };
  const [first = UNKNOWN, second = UNKNOWN] = parts.map(inner);
  const shape: Shape = /^map$/i.test(kind)
    ? { kind: "map", key: first, value: second }
    : { kind: "array", item: first };
  return { type: "unknown", shape };
}

const plainType = (name: string): Typed => ({ type: typeNamed(name) });

/** A field need not have a name, and a type may be several words. */
function readField(text: string, inner: (text: string) => Inner): Field {
  const isBareType = /^(double precision|character varying|time(stamp)? with)/i.test(text);
  const [, quoted, ticked, bare, type] = (!isBareType && FIELD.exec(text)) || [];
  return type === undefined ? inner(text) : { name: quoted?.replaceAll('""', '"') ?? ticked ?? bare, ...inner(type) };
}

/** At the commas that are in no brackets and no quotes. */
export function splitTypes(list: string): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: mark, index } of list.matchAll(/"[^"]*"|`[^`]*`|'[^']*'|->|[(<)>,]/g)) {
    if (mark === "(" || mark === "<") depth++;
    else if (mark === ")" || mark === ">") depth--;
    else if (mark === "," && depth === 0) {
      parts.push(list.slice(start, index));
      start = index + 1;
    }
  }
  return [...parts, list.slice(start)].map((part) => part.trim()).filter(Boolean);
}
