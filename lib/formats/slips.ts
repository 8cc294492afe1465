import { distance } from "fastest-levenshtein";
import * as z from "zod";
import { Refusal } from "../base/refusal.ts";
import type { YamlValue } from "./yaml/tree.ts";

// Some maps are open to other tools' keys. There, only a key that narrowly misses a known one can be told from those.

const bare = (key: string) =>
  key
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_-]/g, "");
const letters = (word: string) => [...word].sort().join("");

/** The known key that this one misses by its case, its underscores, a letter (two, in a long one) or a swap. */
export function meantBy(key: string, known: readonly string[]): string | undefined {
  if (known.includes(key) || key.length > 64) return undefined;
  const written = bare(key);
  return known.find((each) => {
    const edits = distance(written, bare(each));
    return edits <= 1 || (edits === 2 && (each.length > 7 || letters(written) === letters(bare(each))));
  });
}

export const slip = (key: string, meant: string): Refusal =>
  new Refusal("unknown_key", `Nothing under the unknown key "${key}" is read.`, { hint: `Did you mean "${meant}"?` });

export function slipsIn(map: YamlValue, known: readonly string[]) {
  return map.keys.flatMap((key) => {
    const meant = meantBy(key, known);
    return meant ? [{ refusal: slip(key, meant), place: map.placeOfKey(key), meant }] : [];
  });
}

/** A map that may have other keys, but no slips for those of its own that matter. */
export function openObject<Shape extends z.ZodRawShape>(shape: Shape, mattering = Object.keys(shape)) {
  return z.looseObject(shape).check(({ value, issues }) => {
    const keys = Object.keys(value).filter((key) => meantBy(key, mattering));
    if (keys.length > 0) issues.push({ code: "unrecognized_keys", keys, input: value });
  });
}
