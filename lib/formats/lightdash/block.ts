import type * as z from "zod";
import { isRecord, required, unique } from "../../base/collections.ts";
import type { RefusalDetails } from "../../base/refusal.ts";
import type { Diagnostic, Place } from "../../model/diagnostics.ts";
import { parseAt } from "../schema-errors.ts";
import type { YamlValue } from "../yaml/tree.ts";

/** Settings that may stand under `meta`, `config.meta` or both. Maps are merged; otherwise `config` wins. */
export class Block {
  private constructor(
    /** Weakest first. */
    private readonly layers: readonly YamlValue[],
    /** Where its key stands. */
    readonly place: Place,
  ) {}

  static metaOf(owner: YamlValue, inherited: readonly YamlValue[] = []): Block {
    const layers = [...inherited, owner.get("meta"), owner.get("config", "meta")].filter(({ value }) =>
      isRecord(value),
    );
    return new Block(layers, owner.place);
  }

  get(key: string): Block {
    const holders = this.layers.filter((layer) => layer.get(key).value !== undefined);
    const parts = holders.map((layer) => layer.get(key));
    const layers = parts.every(({ value }) => isRecord(value)) ? parts : parts.slice(-1);
    const named = this.layers.find((layer) => layer.has(key));
    return new Block(layers, named?.placeOfKey(key) ?? this.place);
  }

  /** The layer that wins. */
  get top(): YamlValue | undefined {
    return this.layers.at(-1);
  }

  get value(): unknown {
    return this.top?.value;
  }

  get keys(): string[] {
    return unique(this.layers.flatMap(({ value }) => (isRecord(value) ? Object.keys(value) : [])));
  }

  get entries(): [string, Block][] {
    return this.keys.map((key) => [key, this.get(key)]);
  }

  /** Each layer is checked alone, so that an error has its own line. Every key of the schema is optional. */
  parse<T extends object>(schema: z.ZodType<T>, subject: string): { written: T; errors: Diagnostic[] } {
    const results = this.layers.map((layer) => parseAt(schema, layer, subject));
    return {
      written: Object.assign(schema.parse({}), ...results.map(({ value }) => value)),
      errors: results.flatMap(({ errors }) => errors),
    };
  }

  locate(details: RefusalDetails): Place {
    const found = this.layers.map((layer) => ({ start: layer.place, place: layer.locate(details) }));
    const inside = found.filter(({ start, place }) => place.line !== start.line || place.column !== start.column);
    return inside.length > 0 ? required(inside.at(-1)).place : this.place;
  }
}
