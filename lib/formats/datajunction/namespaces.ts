import { isRecord } from "../../base/collections.ts";
import type { RefusalDetails } from "../../base/refusal.ts";
import type { Place } from "../../model/diagnostics.ts";
import type { YamlValue } from "../yaml/tree.ts";

const PREFIX = /\$\{prefix\}/g;

export const isProjectFile = (path: string): boolean => /(^|[\\/])dj\.ya?ml$/i.test(path);
const folderOf = (path: string): string => path.replace(/[^\\/]*$/, "").replace(/^\.[\\/]/, "");

/** The outermost dj.yaml above a file: as to DataJunction, one further down means nothing. */
export function projectFileOver(path: string, projectFiles: readonly YamlValue[]): YamlValue | undefined {
  return projectFiles
    .filter(({ place }) => folderOf(path).startsWith(folderOf(place.file)))
    .sort((a, b) => folderOf(a.place.file).length - folderOf(b.place.file).length)[0];
}

/** What `${prefix}` stands for in a deployment, and the way back from the text that results to its file. */
export class Namespace {
  private readonly prefix: string;

  constructor(name = "") {
    this.prefix = name && `${name}.`;
  }

  static of(projectFile: YamlValue | undefined): Namespace {
    return new Namespace(projectFile?.get("namespace").text || projectFile?.get("prefix").text);
  }

  fullName(written: string): string {
    const name = this.fill(written);
    return name !== written || name.startsWith(this.prefix) ? name : this.prefix + name;
  }

  /** A node as it is meant: with its full name, and with `${prefix}` replaced in every string. */
  render(node: unknown): unknown {
    const rendered = this.fillAll(node);
    const name = isRecord(node) ? node.name : undefined;
    return isRecord(rendered) && typeof name === "string" ? { ...rendered, name: this.fullName(name) } : rendered;
  }

  /** Where a refusal's text stands in the node. The text is rendered, and may be only a part of a string. */
  locate(node: YamlValue, { text, offset = 0 }: RefusalDetails): Place {
    if (!text) return node.place;
    const strings = stringsIn(node).map((value) => ({ value, rendered: this.fill(value.text ?? "") }));
    const whole = strings.find(({ rendered }) => rendered === text);
    const found = whole ?? strings.find(({ rendered }) => indexOfWords(rendered, text) >= 0);
    if (!found) return node.locate({ text });
    const written = found.value.text ?? "";
    const start = whole ? 0 : indexOfWords(found.rendered, text);
    return found.value.locate({ text: written, offset: this.writtenOffset(written, start + offset) });
  }

  private writtenOffset(written: string, renderedOffset: number): number {
    let offset = renderedOffset;
    for (const { index, 0: placeholder } of written.matchAll(PREFIX)) {
      if (offset <= index) break;
      if (offset < index + this.prefix.length) return index;
      offset += placeholder.length - this.prefix.length;
    }
    return offset;
  }

  private fill(text: string): string {
    return text.replace(PREFIX, () => this.prefix);
  }

  private fillAll(value: unknown): unknown {
    if (typeof value === "string") return this.fill(value);
    if (Array.isArray(value)) return value.map((item) => this.fillAll(item));
    if (!isRecord(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, this.fillAll(part)]));
  }
}

const PROSE_KEYS = ["description", "display_name", "custom_metadata", "tags", "owners"];

/** Those that a fault can be in. */
function stringsIn(node: YamlValue): YamlValue[] {
  if (node.text !== undefined) return [node];
  if (!isRecord(node.value)) return node.items.flatMap(stringsIn);
  const keys = Object.keys(node.value).filter((key) => !PROSE_KEYS.includes(key));
  return keys.flatMap((key) => stringsIn(node.get(key)));
}

/** The first place where `part` is not just a piece of a longer word. */
function indexOfWords(text: string, part: string): number {
  const isWord = (character = "") => /[\p{L}\p{N}_]/u.test(character);
  let at = text.indexOf(part);
  while (at >= 0 && (isWord(text[at - 1]) || isWord(text[at + part.length]))) at = text.indexOf(part, at + 1);
  return at;
}
