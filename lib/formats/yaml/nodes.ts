import {
  CORE_SCHEMA,
  EVENT_ID,
  type Event,
  getScalarValue,
  type MappingEvent,
  SCALAR_STYLE,
  type ScalarEvent,
  type SequenceEvent,
} from "js-yaml";
import { chunked, isRecord, required } from "../../base/collections.ts";
import { LIMITS } from "../../base/limits.ts";
import { attempt, quoted, Refusal } from "../../base/refusal.ts";
import { eventsOf, notYaml, tooDeep } from "./events.ts";

/** A value and where it is written. The quotes of a text are part of it; the header of a block of text is not. */
export interface YamlNode {
  readonly value: unknown;
  readonly start: number;
  readonly end: number;
  /** A list's items, or a map's keys and values in turn. */
  readonly parts?: readonly YamlNode[];
  /** What an alias stands for. */
  readonly target?: YamlNode;
}

export const pairsOf = ({ parts = [] }: YamlNode) => chunked(parts, 2) as [key: YamlNode, value: YamlNode][];

/** What a project's YAML has come to so far, with its aliases written out. */
export class YamlBudget {
  characters = 0;
  values = 0;
  reparsed = 0;

  get isSpent(): boolean {
    return this.characters > LIMITS.expandedBodyBytes || this.values > LIMITS.yamlValues;
  }

  spend(characters: number, values: number, offset: number): void {
    this.characters += characters;
    this.values += values;
    if (!this.isSpent) return;
    const most = `${LIMITS.expandedBodyBytes / 2 ** 20} MB and ${LIMITS.yamlValues.toLocaleString("en-US")} keys and values`;
    throw new Refusal("limit_exceeded", `A project's definitions may expand to ${most}, YAML aliases included.`, {
      offset,
      hint: "Split it into several projects.",
    });
  }
}

export interface YamlDocument {
  text: string;
  root: YamlNode | Refusal;
  /** The first keys that a map has more than once. */
  repeats: { name: string; start: number }[];
}

const MOST_REPEATS = 20;

/** Each document is read alone, so that a fault in one does not hide the others. */
export function* documentsIn(text: string, budget: YamlBudget): Generator<YamlDocument> {
  for (const written of splitDocuments(text)) {
    if (budget.isSpent) return;
    const document = attempt(() => {
      const excess = mostValuesIn(written);
      budget.spend(0, budget.values + excess > LIMITS.yamlValues ? excess : DOCUMENT_COST, 0);
      const { text, events } = eventsOf(written, budget);
      const builder = new TreeBuilder(text, events, budget);
      return { text, root: attempt(() => builder.document()), repeats: builder.repeats };
    });
    yield document instanceof Refusal ? { text: written, root: document, repeats: [] } : document;
  }
}

/** In values: even an empty or a broken document takes time and memory. */
const DOCUMENT_COST = 10;

function* splitDocuments(text: string): Generator<string> {
  let start = 0;
  for (const { index } of text.matchAll(/\n(?=---(?:[ \t\n]|$))/g)) {
    const before = text.slice(start, index + 1);
    // Directives belong to the document after them.
    if (/^%(YAML|TAG) /m.test(before) && !/^[^%#\s]/m.test(before)) continue;
    yield before;
    start = index + 1;
  }
  yield text.slice(start);
}

/** Judged by its punctuation, because the parser's events for too many would fill the heap before they were counted. */
function mostValuesIn(text: string): number {
  if (text.length < 100_000) return 0;
  const marks = /[,[{]|[-?](?=\s)|:(?=[\s,\]}"'[{])|(?<=["']):/g;
  let count = 0;
  while (count <= LIMITS.yamlValues && marks.test(text)) count += text[marks.lastIndex - 1] === ":" ? 2 : 1;
  return count;
}

interface Anchored {
  node: YamlNode;
  characters: number;
  values: number;
  height: number;
}

class TreeBuilder {
  readonly repeats: YamlDocument["repeats"] = [];
  /** Null while the anchor's own value is being read. */
  private readonly anchors = new Map<string, Anchored | null>();
  /** The last place reached, which is all the place that an empty value has. */
  private offset = 0;
  private deepest = 0;
  private readonly events: Event[];

  constructor(
    private readonly text: string,
    events: Event[],
    private readonly budget: YamlBudget,
  ) {
    // Events are dropped as they are used: they are larger than the tree.
    this.events = events.reverse();
  }

  document(): YamlNode {
    if (!this.events.pop()) return { value: null, start: 0, end: 0 };
    const root = this.node(0);
    if (this.events.length > 1) throw notYaml('a document follows "..." without "---"', root.end);
    return root;
  }

  private node(depth: number, isKey = false): YamlNode {
    const event = required(this.events.pop());
    if (event.type === EVENT_ID.DOCUMENT || event.type === EVENT_ID.POP) throw new Error("A YAML value is missing");
    const anchor = event.anchorStart < 0 ? undefined : this.text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) return this.alias(required(anchor), event.anchorStart - 1, depth);
    if (anchor === undefined) return this.written(event, depth, isKey);
    return this.anchored(anchor, depth, () => this.written(event, depth, isKey));
  }

  private written(event: ScalarEvent | SequenceEvent | MappingEvent, depth: number, isKey: boolean): YamlNode {
    return event.type === EVENT_ID.SCALAR ? this.scalar(event, isKey) : this.collection(event, depth + 1);
  }

  private anchored(anchor: string, depth: number, read: () => YamlNode): YamlNode {
    const [{ characters, values }, beside] = [this.budget, this.deepest];
    this.anchors.set(anchor, null);
    this.deepest = depth;
    const node = read();
    this.anchors.set(anchor, {
      node,
      characters: this.budget.characters - characters,
      values: this.budget.values - values,
      height: this.deepest - depth,
    });
    this.deepest = Math.max(beside, this.deepest);
    return node;
  }

  /** Its size is counted, but its value is shared and not written out. */
  private alias(anchor: string, start: number, depth: number): YamlNode {
    const known = this.anchors.get(anchor);
    if (known === null) throw notYaml(`the alias *${anchor} contains itself`, start);
    if (!known) throw notYaml(`the anchor &${anchor} is not defined`, start, "Define it earlier in the same document.");
    this.reach(depth + known.height, start);
    this.budget.spend(known.characters, known.values, start);
    this.offset = start + anchor.length + 1;
    return { value: known.node.value, start, end: this.offset, target: known.node };
  }

  private reach(depth: number, offset: number): void {
    if (depth > LIMITS.nesting) throw tooDeep(offset);
    this.deepest = Math.max(this.deepest, depth);
  }

  private scalar(event: ScalarEvent, isKey: boolean): YamlNode {
    const { style, valueStart, valueEnd, tagStart, tagEnd } = event;
    const written = getScalarValue(this.text, event);
    const quote = Number(style === SCALAR_STYLE.SINGLE_QUOTED || style === SCALAR_STYLE.DOUBLE_QUOTED);
    const start = valueStart < 0 ? this.offset : valueStart - quote;
    this.offset = valueStart < 0 ? this.offset : valueEnd + quote;
    this.budget.spend(written.length + 1, 1, start);
    const tag = tagStart < 0 ? undefined : this.text.slice(tagStart, tagEnd);
    // `- status: !cancelled` is meant as a value, and would be read as an empty one.
    if (tag && !tag.startsWith("!!"))
      throw notYaml(`${quoted(tag)} is a tag, which Vernier does not know`, tagStart, "Put the value in quotes.");
    const isText = isKey || tag === "!!str" || (style !== SCALAR_STYLE.PLAIN && !tag);
    return { value: isText ? written : plainValue(written), start, end: this.offset };
  }

  private collection({ type, start }: SequenceEvent | MappingEvent, depth: number): YamlNode {
    this.reach(depth, start);
    this.budget.spend(2, 1, start);
    this.offset = start;
    const [isMap, parts] = [type === EVENT_ID.MAPPING, [] as YamlNode[]];
    while (this.events.at(-1)?.type !== EVENT_ID.POP) parts.push(this.node(depth, isMap && parts.length % 2 === 0));
    this.events.pop();
    if (!isMap && parts.length > LIMITS.yamlListItems)
      throw new Refusal("limit_exceeded", `A YAML list may have ${LIMITS.yamlListItems} items.`, { offset: start });
    const value = isMap ? this.mapOf(parts) : parts.map((part) => part.value);
    // An array that has grown has room to spare; its copy has none.
    return { value, start, end: this.offset, parts: parts.slice() };
  }

  private mapOf(parts: readonly YamlNode[]): Record<string, unknown> {
    const map: Record<string, unknown> = {};
    const merged: YamlNode[] = [];
    for (let at = 0; at < parts.length; at += 2) {
      const key = required(parts[at]);
      const part = required(parts[at + 1]);
      const name = typeof key.value === "object" ? this.text.slice(key.start, key.end) : String(key.value);
      // JavaScript could then not write the map into a message.
      if (name === "toString")
        throw new Refusal("reserved_name", '"toString" cannot be a key.', { offset: key.start, hint: "Rename it." });
      if (name === "<<") merged.push(part);
      else if (!added(map, name, part.value)) {
        map[name] = part.value;
        if (this.repeats.length < MOST_REPEATS) this.repeats.push({ name, start: key.start });
      }
    }
    for (const { value, start } of merged) {
      for (const other of [value].flat()) {
        if (!isRecord(other)) throw notYaml("only maps can be merged with <<", start);
        for (const [name, part] of Object.entries(other)) added(map, name, part);
      }
    }
    return map;
  }
}

/** Unless the map has the key already. */
function added(map: Record<string, unknown>, key: string, value: unknown): boolean {
  if (Object.hasOwn(map, key)) return false;
  if (key === "__proto__") Object.defineProperty(map, key, { value, enumerable: true, writable: true });
  else map[key] = value;
  return true;
}

/** What a number would not give back stays text: the zeros of `01234`, the last digits of a long id, `.inf`. */
function plainValue(written: string): unknown {
  const { value } = CORE_SCHEMA.resolveImplicitScalarTag(written);
  if (typeof value !== "number") return value;
  const losesDigits = /^[-+]?\d+$/.test(written) && !Number.isSafeInteger(value);
  return losesDigits || /^[-+]?0[\dxo]/.test(written) || !Number.isFinite(value) ? written : value;
}
