import * as z from "zod";
import { isRecord, required, unique } from "../../../base/collections.ts";
import type { RefusalDetails } from "../../../base/refusal.ts";
import type { Diagnostic, Place } from "../../../model/diagnostics.ts";
import { parseAt } from "../../schema-errors.ts";
import type { YamlValue } from "../../yaml/tree.ts";

export interface Parsed<T> {
  /** Without the keys that are at fault. */
  written: T;
  /** Without a key, the block itself is no map. */
  errors: { key?: string; diagnostic: Diagnostic }[];
}

/** Settings that may stand under `meta`, `config.meta` or both. Maps are merged; otherwise `config` wins. */
export class Block {
  constructor(
    /** Weakest first. */
    private readonly layers: readonly YamlValue[],
    /** Where its key stands. */
    readonly place: Place,
  ) {}

  static of(map: YamlValue): Block {
    return new Block([map], map.place);
  }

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

  get items(): YamlValue[] {
    return this.top?.items ?? [];
  }

  /**
   * Each layer is checked alone, so that an error has its own line. So is each key of a layer that has one, so that it
   * spoils no other key. Every key of the schema is optional.
   */
  parse<Schema extends z.ZodObject>(schema: Schema, subject: string): Parsed<z.output<Schema>> {
    const parsed: Parsed<z.output<Schema>> = { written: schema.parse({}), errors: [] };
    for (const layer of this.layers) {
      const whole = parseAt(schema, layer, subject);
      const keys = whole.errors.length > 0 ? layer.keys.filter((key) => Object.hasOwn(schema.shape, key)) : [];
      const parts = keys.map((key) => ({ key, ...parseAt(z.object({ [key]: schema.shape[key] }), layer, subject) }));
      for (const { key, value, errors } of parts.length > 0 ? parts : [{ key: undefined, ...whole }]) {
        Object.assign(parsed.written, value);
        for (const diagnostic of errors) parsed.errors.push({ key, diagnostic });
      }
    }
    return parsed;
  }

  locate(details: RefusalDetails): Place {
    const found = this.layers.map((layer) => ({ start: layer.place, place: layer.locate(details) }));
    const inside = found.filter(({ start, place }) => place.line !== start.line || place.column !== start.column);
    return inside.length > 0 ? required(inside.at(-1)).place : this.place;
  }
}
