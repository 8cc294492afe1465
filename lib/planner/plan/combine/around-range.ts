import { required } from "../../../base/collections.ts";
import { or, when } from "../../../sql/build.ts";
import { coalesce } from "../../../sql/functions/conditionals.ts";
import { FALSE } from "../../../sql/literals.ts";
import type { RequestedMeasure } from "../../resolve/query.ts";
import type { Block } from "../planning.ts";

/** The measures, and those that windows over time read around the request's range. */
export const withMeasuresAround = (measures: readonly RequestedMeasure[]): RequestedMeasure[] =>
  measures.flatMap((requested) => (requested.around ? [requested, requested.around] : [requested]));

/** Gives the measures their values in the groups that the request does not ask for, too. `all` has those cells. */
export function withRowsAround(block: Block, all: Block, measures: readonly RequestedMeasure[]): Block {
  if (!measures.some(({ around }) => around)) return block;
  const isAsked = coalesce(or([...block.cells.values()].map(({ present }) => present)), FALSE);
  const cells = new Map(block.cells);
  for (const { term, around } of measures) {
    if (!around) continue;
    const [inside, outside] = [required(cells.get(term)), required(all.cells.get(around.term))];
    cells.set(term, {
      value: when(isAsked, inside.value, outside.value),
      present: when(isAsked, inside.present, outside.present),
    });
  }
  return { ...block, cells, isAsked };
}
