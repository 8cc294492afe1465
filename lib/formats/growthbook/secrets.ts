import { isRecord } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import type { ProjectFile } from "../../model/project.ts";
import { textOfFile } from "../text.ts";
import { documentsIn, pairsOf, YamlBudget, type YamlNode } from "../yaml/nodes.ts";

/** Of a datasource's connection, only these are read, and only these are kept. */
const PLAIN_PARAMS = ["table", "database", "schema", "defaultSchema", "catalog"];
const PLAIN_KEYS = ["type", "name", "description", "settings", "projects"];
const REDACTED = '"(not stored)"';
const UNREADABLE = "# This file could not be read and may hold secrets, so it was not stored.\n";

/** The file as it may be stored: without the values of any connection. Its lines keep their numbers. */
export function withoutSecrets(file: ProjectFile): ProjectFile {
  const decoded = attempt(() => textOfFile(file));
  const text =
    decoded instanceof Refusal
      ? Buffer.from(file.content, file.encoding).toString("latin1").replaceAll("\0", "")
      : decoded.text;
  if (!/\b(datasources|params)["']?\s*:/i.test(text) || !/\bdatasource/i.test(text)) return file;
  if (decoded instanceof Refusal) return { path: file.path, content: UNREADABLE };

  let [content, hasSecrets] = ["", false];
  for (const { text: own, root } of documentsIn(text, new YamlBudget())) {
    if (root instanceof Refusal) return { path: file.path, content: UNREADABLE };
    const { spans } = new Redaction(root, own);
    hasSecrets ||= spans.length > 0;
    content += replaced(own, spans);
  }
  return hasSecrets ? { path: file.path, content } : file;
}

type Span = [from: number, to: number, replacement: string];

function replaced(text: string, spans: Span[]): string {
  let [content, at] = ["", 0];
  for (const [from, to, replacement] of spans.sort(([a], [b]) => a - b)) {
    if (from < at) continue;
    content += text.slice(at, from) + replacement + text.slice(from, to).replace(/[^\n]/g, "");
    at = to;
  }
  return content + text.slice(at);
}

const resolved = (node: YamlNode) => node.target ?? node;

/** With those that merge keys bring in. */
function entriesOf(given: YamlNode): [key: YamlNode, value: YamlNode][] {
  if (!isRecord(given.value)) return [];
  return pairsOf(resolved(given)).flatMap(([key, value]) => {
    if (key.value !== "<<") return [[key, value]];
    return (Array.isArray(value.value) ? (resolved(value).parts ?? []) : [value]).flatMap(entriesOf);
  });
}

const valuesOf = (node: YamlNode) =>
  Array.isArray(node.value) ? (resolved(node).parts ?? []) : entriesOf(node).map(([, value]) => value);

const scalarsIn = (node: YamlNode): YamlNode[] => node.parts?.flatMap(scalarsIn) ?? [node];

class Redaction {
  readonly spans: Span[] = [];
  private readonly seen = new Set<YamlNode>();

  constructor(
    root: YamlNode,
    private readonly text: string,
  ) {
    // A misspelt key is refused, but with allowInvalid its file is stored all the same.
    for (const [key, sources] of entriesOf(root))
      if (/^data_?sources?$/i.test(String(key.value))) for (const source of valuesOf(sources)) this.datasource(source);
  }

  private datasource(source: YamlNode): void {
    if (!isRecord(source.value)) this.hide(source);
    for (const [key, value] of entriesOf(source).filter(([{ value }]) => !PLAIN_KEYS.includes(String(value)))) {
      if (key.value !== "params" || !isRecord(value.value)) this.hide(value);
      else {
        for (const [name, part] of entriesOf(value)) if (!PLAIN_PARAMS.includes(String(name.value))) this.hide(part);
        this.hideComments(key, value);
      }
    }
  }

  /** A comment among a connection's values, or right after them, is often an old password. */
  private hideComments(key: YamlNode, params: YamlNode): void {
    const gap = /(?:[^#\n]*(?:#.*)?)(?:\n[ \t]*(?:#.*|(?=\n)))*/y;
    const scalars = [key, ...scalarsIn(params)];
    for (const [index, { end }] of scalars.entries()) {
      gap.lastIndex = end;
      const between = this.text.slice(end, scalars[index + 1]?.start ?? end + (gap.exec(this.text)?.[0].length ?? 0));
      for (const { index: at, 0: comment } of between.matchAll(/#.*/g))
        this.spans.push([end + at, end + at + comment.length, "#"]);
    }
  }

  private hide(given: YamlNode): void {
    const node = resolved(given);
    if (this.seen.has(node)) return;
    this.seen.add(node);
    if (node.parts) for (const part of valuesOf(node)) this.hide(part);
    // A block of text starts with its indentation, which must stay.
    else if (node.value !== null && node.end > node.start) {
      const indentation = Math.max(0, this.text.slice(node.start, node.end).search(/\S/));
      this.spans.push([node.start + indentation, node.end, REDACTED]);
    }
  }
}
