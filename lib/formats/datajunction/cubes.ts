import { grainNamed } from "../../base/grains.ts";
import { foldName } from "../../model/catalog.ts";
import type { Cube } from "../../model/cubes.ts";
import type { SavedQuery } from "../../model/definitions.ts";
import { parseSpan, SPAN } from "../../model/spans.ts";
import { commonFields } from "./common-fields.ts";
import type { Materialization, NodeSpec } from "./schemas.ts";

const USUAL_LOOKBACK = "1 day";

export function savedQueryOf(node: NodeSpec): SavedQuery {
  return { ...commonFields(node), metrics: node.metrics ?? [], groupBy: node.dimensions ?? [], where: node.filters };
}

export function materializationsOf({ materialization = "none" }: NodeSpec): Materialization[] {
  return materialization === "none" ? [] : [materialization].flat();
}

/** A node without a materialization is built only on request, so it is no error if it cannot be. */
export function cubeOf(node: NodeSpec): Cube {
  const { orderBy: _orderBy, limit: _limit, ...cube } = savedQueryOf(node);
  const [materialization] = materializationsOf(node);
  if (!materialization) return { ...cube, draft: true };
  const { schedule, strategy, lookback_window: lookback = USUAL_LOOKBACK } = materialization;
  const partition = node.columns?.find((column) => column.partition?.type === "temporal");
  const time = partition && cube.groupBy.find((name) => foldName(name) === foldName(partition.name));
  const retention = retentionOf(materialization);
  return {
    ...cube,
    schedule,
    ...(time && strategy !== "full" && { time, lookback }),
    ...(time && retention && { time, retention }),
  };
}

/** DataJunction takes any text. One that is no span keeps everything, which changes no number. */
function retentionOf({ retention }: Materialization): string | undefined {
  return typeof retention === "string" && SPAN.test(retention) && grainNamed(parseSpan(retention).unit)
    ? retention
    : undefined;
}
