import { cached, isRecord, required } from "../../base/collections.ts";
import { quoted, Refusal, type RefusalDetails } from "../../base/refusal.ts";
import type { Place } from "../../model/diagnostics.ts";
import { notYaml } from "./events.ts";
import { documentsIn, pairsOf, YamlBudget, type YamlNode } from "./nodes.ts";

/** The text of one document. */
class Source {
  readonly hasTemplates: boolean;
  private readonly lineStarts = [0];

  constructor(
    private readonly file: string,
    readonly text: string,
    private readonly firstLine: number,
  ) {
    this.hasTemplates = /\{[{%#]/.test(text);
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.lineStarts.push(at + 1);
  }

  get lastLine(): number {
    return this.firstLine + this.lineStarts.length - 1;
  }

  placeAt(offset: number): Place {
    let [low, high] = [0, this.lineStarts.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (required(this.lineStarts[middle]) <= offset) low = middle;
      else high = middle - 1;
    }
    return { file: this.file, line: this.firstLine + low, column: offset - required(this.lineStarts[low]) + 1 };
  }
}

/** A value from a YAML or JSON file that knows where it and its parts stand. */
export class YamlValue {
  constructor(
    readonly value: unknown,
    private readonly source: Source,
    /** The nearest node: parts that come through an alias or a merge key have none of their own. */
    private readonly node: YamlNode,
  ) {}

  get place(): Place {
    return this.source.placeAt(this.node.start);
  }

  get(...path: PropertyKey[]): YamlValue {
    return path.reduce<YamlValue>(({ value, node }, key) => {
      const isThere = typeof value === "object" && value !== null && Object.hasOwn(value, key);
      if (!isThere) return new YamlValue(undefined, this.source, node);
      const child = node.parts?.[Array.isArray(node.value) ? Number(key) : positionOfKey(node, String(key)) + 1];
      return new YamlValue(Reflect.get(value, key) ?? undefined, this.source, child ?? node);
    }, this);
  }

  has(key: string): boolean {
    return isRecord(this.value) && Object.hasOwn(this.value, key);
  }

  get keys(): string[] {
    return isRecord(this.value) ? Object.keys(this.value) : [];
  }

  get items(): YamlValue[] {
    return Array.isArray(this.value) ? this.value.map((_, index) => this.get(index)) : [];
  }

  get text(): string | undefined {
    return typeof this.value === "string" ? this.value : undefined;
  }

  /** A scalar as it stands in the file, with its quotes. */
  get written(): string {
    const { start, end, value } = this.node.target ?? this.node;
    return value === this.value ? this.source.text.slice(start, end) : JSON.stringify(this.value ?? null);
  }

  /** The same value at the same place, with each text changed if the file has a template. `owner` is the nearest `name` around the text. */
  withTexts(change: (text: string, key: string, owner: unknown) => string): YamlValue {
    const changed = (value: unknown, key: string, owner: unknown): unknown => {
      if (typeof value === "string") return change(value, key, owner);
      if (typeof value !== "object" || value === null) return value;
      const isList = Array.isArray(value);
      const name = Reflect.get(value, "name") ?? owner;
      const parts = Object.entries(value).map(([at, part]) => [at, changed(part, isList ? key : at, name)] as const);
      if (parts.every(([at, part]) => part === Reflect.get(value, at))) return value;
      return isList ? parts.map(([, part]) => part) : Object.fromEntries(parts);
    };
    return this.source.hasTemplates ? new YamlValue(changed(this.value, "", undefined), this.source, this.node) : this;
  }

  placeOfKey(key: string): Place {
    const own = isRecord(this.node.value) ? this.node.parts?.[positionOfKey(this.node, key)] : undefined;
    return this.source.placeAt((own ?? this.node).start);
  }

  /** Where the text of a refusal stands in this value, looking first in the part called `within`. */
  locate({ text, offset }: RefusalDetails, within?: string): Place {
    const isPart = ({ value, parts }: YamlNode) => parts !== undefined && isRecord(value) && `${value.name}` === within;
    const part = within === undefined ? undefined : findNode(this.node, isPart);
    const spellings = [text, text?.split(".").at(-1)].map((spelling) => spelling?.toLowerCase());
    const isText = (node: YamlNode) => isScalar(node) && spellings.includes(String(node.value).toLowerCase());
    const mentions = (node: YamlNode) => isScalar(node) && text !== undefined && String(node.value).includes(text);
    const exact = findNode(part ?? this.node, isText);
    const { start, end } = exact ?? part ?? findNode(this.node, mentions) ?? this.node;
    const inside =
      exact && text !== undefined && offset !== undefined
        ? rawOffset(this.source.text.slice(start, end), text, offset)
        : 0;
    return this.source.placeAt(start + inside);
  }
}

const isScalar = ({ parts, target }: YamlNode) => !parts && !target;

const LONGEST_SEARCHED = 64;
const positions = new WeakMap<YamlNode, Map<unknown, number>>();

/** Where a key stands among the parts of a map; NaN if it has none of its own. */
function positionOfKey(map: YamlNode, key: string): number {
  const { parts = [] } = map;
  if (parts.length > LONGEST_SEARCHED) {
    const index = () => new Map(pairsOf(map).map(([{ value }], pair) => [value, 2 * pair]));
    return cached(positions, map, index).get(key) ?? Number.NaN;
  }
  for (let at = parts.length - 2; at >= 0; at -= 2) if (parts[at]?.value === key) return at;
  return Number.NaN;
}

/** Keys are passed over. */
function findNode(node: YamlNode, test: (node: YamlNode) => boolean): YamlNode | undefined {
  if (test(node)) return node;
  const { parts = [], value } = node;
  const step = Array.isArray(value) ? 1 : 2;
  for (let at = step - 1; at < parts.length; at += step) {
    const found = findNode(required(parts[at]), test);
    if (found) return found;
  }
  return undefined;
}

/** Finds a character of a scalar's value in its source, past quotes, escapes and folded lines. */
function rawOffset(raw: string, value: string, offset: number): number {
  let position = Number(/^["']/.test(raw)) - 1;
  for (const character of value.slice(0, offset + 1).replace(/\s/g, "")) {
    const next = raw.indexOf(character, position + 1);
    if (next >= 0) position = next;
  }
  return Math.max(position, 0);
}

export interface ParsedYaml {
  documents: YamlValue[];
  errors: { refusal: Refusal; place: Place }[];
  warnings: ParsedYaml["errors"];
}

/** One `budget` serves all the files of a project. In a document that `mayRepeatKeys`, the last of them counts, as in dbt. */
export function parseYaml(
  file: string,
  text: string,
  budget = new YamlBudget(),
  mayRepeatKeys = (_document: YamlValue) => false,
): ParsedYaml {
  const parsed: ParsedYaml = { documents: [], errors: [], warnings: [] };
  let line = 1;
  for (const { text: own, root, repeats } of documentsIn(text, budget)) {
    const source = new Source(file, own, line);
    line = source.lastLine;
    if (root instanceof Refusal) parsed.errors.push({ refusal: root, place: source.placeAt(root.details.offset ?? 0) });
    if (root instanceof Refusal || root.value === null) continue;
    const document = new YamlValue(root.value, source, root);
    const isRead = repeats.length === 0 || mayRepeatKeys(document);
    if (isRead) parsed.documents.push(document);
    for (const { name, start } of repeats.slice(0, isRead ? undefined : 1)) {
      const [twice, hint] = [`the key ${quoted(name)} is given twice`, "Remove one, or start a new item with -."];
      const place = source.placeAt(start);
      if (!isRead) parsed.errors.push({ refusal: notYaml(twice, start, hint), place });
      else
        parsed.warnings.push({
          refusal: new Refusal("repeated_key", `Only the last counts: ${twice}.`, { hint }),
          place,
        });
    }
  }
  return parsed;
}
