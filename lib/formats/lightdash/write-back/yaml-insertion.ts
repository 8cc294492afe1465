import {
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  type Node,
  parseAllDocuments,
  stringify,
  visit,
  type YAMLMap,
  type YAMLSeq,
} from "yaml";
import { required } from "../../../base/collections.ts";

/** Keys and list positions, from the list of a file's documents down. */
export type YamlPath = readonly (string | number)[];

const parse = (text: string) => [...parseAllDocuments(text, { merge: true, logLevel: "silent" })];

/** dbt reads YAML 1.1, so text such as `no` or `2024-01-01` needs quotes too. */
const STYLE = { compat: "yaml-1.1", lineWidth: 0, blockQuote: false, doubleQuotedAsJSON: true } as const;

/** What the file's documents say, with aliases written out. */
export function valuesIn(text: string): unknown[] {
  const values = parse(text).map((document) => (document.errors[0] ? null : document.toJS({ maxAliasCount: -1 })));
  return JSON.parse(JSON.stringify(values));
}

/**
 * The text with one value added, and every other byte as it was: printing the whole document again would reflow it.
 * Absent if that cannot be done without changing something else, as where the place is shared through an anchor.
 */
export function withInserted(text: string, path: YamlPath, value: unknown): string | undefined {
  const [position, ...keys] = path;
  const root = parse(text)[Number(position)]?.contents;
  const edited = root ? insertedUnder(root, keys, value, { text, ...layoutOf(text, root) }) : undefined;
  const expected = JSON.stringify(withValue(valuesIn(text), path, value));
  return edited !== undefined && JSON.stringify(valuesIn(edited)) === expected ? edited : undefined;
}

function withValue(parent: unknown, [key, ...rest]: YamlPath, value: unknown): unknown {
  if (key === undefined) return value;
  if (Array.isArray(parent)) return parent.toSpliced(Number(key), 1, withValue(parent[Number(key)], rest, value));
  const own = parent !== null && Object.hasOwn(Object(parent), key) ? Reflect.get(Object(parent), key) : undefined;
  return { ...Object(parent), [key]: withValue(own, rest, value) };
}

interface File {
  text: string;
  lineEnd: string;
  indent: number;
  indentSeq: boolean;
}

const rangeOf = (node: unknown) => required(isNode(node) ? node.range : undefined);
const columnOf = (text: string, node: unknown) => rangeOf(node)[0] - text.lastIndexOf("\n", rangeOf(node)[0]) - 1;
const isBlock = (node: unknown) => isCollection(node) && !node.flow;

function layoutOf(text: string, root: Node): Omit<File, "text"> {
  const steps: { map?: number; list?: number } = {};
  visit(root, {
    Pair(_, { key, value }) {
      if (!isBlock(value) || !isNode(key)) return;
      steps[isSeq(value) ? "list" : "map"] ??= columnOf(text, value) - columnOf(text, key);
    },
  });
  return { lineEnd: /\r?\n/.exec(text)?.[0] ?? "\n", indent: Math.max(steps.map ?? 2, 2), indentSeq: steps.list !== 0 };
}

function insertedUnder(node: unknown, path: YamlPath, value: unknown, file: File): string | undefined {
  const [key, ...rest] = path;
  if (isSeq(node) && key === node.items.length) return withItem(node, value, file);
  if (isSeq(node)) return insertedUnder(node.items[Number(key)], rest, value, file);
  if (!isMap(node) || key === undefined) return undefined;
  const pair = node.items.find((item) => isScalar(item.key) && item.key.value === key);
  if (!pair) return appended(node, withValue({}, path, value), file);
  if (!isScalar(pair.value) || pair.value.value !== null) return insertedUnder(pair.value, rest, value, file);

  const { text, indent } = file;
  const [start, end] = rangeOf(pair.value);
  const added = withValue({}, rest, value);
  if (node.flow) return `${text.slice(0, start)} ${flowText(added)}${text.slice(end)}`;
  const withoutNull = { ...file, text: text.slice(0, start) + text.slice(end) };
  return withLines(withoutNull, rangeOf(pair.key)[1], columnOf(text, pair.key) + indent, added);
}

const flowText = (value: unknown) => JSON.stringify(value, null, 1).replace(/\n */g, " ");

function appended(map: YAMLMap, entries: unknown, file: File): string {
  const { text } = file;
  const last = map.items.at(-1);
  if (!map.flow) return withLines(file, endOf(last), columnOf(text, map.items[0]?.key), entries);
  const at = last ? endOf(last) : rangeOf(map)[0] + 1;
  return text.slice(0, at) + (last ? ", " : "") + flowText(entries).slice(2, -2) + text.slice(at);
}

function withItem(list: YAMLSeq, item: unknown, file: File): string {
  const { text } = file;
  const last = list.items.at(-1);
  if (!list.flow) return withLines(file, endOf(last), columnOf(text, list), [item]);
  const at = last ? endOf(last) : rangeOf(list)[0] + 1;
  return text.slice(0, at) + (last ? ", " : "") + flowText(item) + text.slice(at);
}

/** Where its last value ends. A block's own range takes in the comments after it, which belong to what follows. */
function endOf(node: unknown): number {
  if (isPair(node)) {
    const isEmpty = !isNode(node.value) || rangeOf(node.value)[0] === rangeOf(node.value)[1];
    return endOf(isEmpty ? node.key : node.value);
  }
  return isCollection(node) && !node.flow ? endOf(node.items.at(-1)) : rangeOf(node)[1];
}

/** Adds the entries as lines of their own, after the line in which the offset `after` is reached. */
function withLines(
  { text, lineEnd, indent, indentSeq }: File,
  after: number,
  column: number,
  entries: unknown,
): string {
  const lines = stringify(entries, { ...STYLE, indent, indentSeq })
    .replace(/\n$/, "")
    .split("\n")
    .map((line) => " ".repeat(column) + line);
  const at = text.indexOf("\n", after - 1) + 1;
  if (at === 0) return [text, ...lines].join(lineEnd);
  return text.slice(0, at) + lines.join(lineEnd) + lineEnd + text.slice(at);
}
