import { randomUUID } from "node:crypto";
import type { CubeRecord } from "../../cubes/record.ts";
import { foldName } from "../../model/catalog.ts";
import type { CubeStore } from "../../store/cube-store.ts";
import { type Key, N, S, type Table } from "../../store/table.ts";

export const DEFAULT_CONCURRENT_BUILDS = 4;
export const BUILD_SLOTS: Key = { pk: "builds", sk: "slots" };

/** Caps the cubes that are being built, as their statements count toward the account's quota of running queries. */
export class BuildSlots {
  constructor(
    private readonly table: Table,
    private readonly cubes: CubeStore<CubeRecord>,
    private readonly most = DEFAULT_CONCURRENT_BUILDS,
  ) {}

  /**
   * For the holder of the cube's lease. A slot is never given back: it is free once its cube has neither a build nor
   * a job at work, so no crash can lose one.
   */
  async take(cube: string): Promise<boolean> {
    const item = await this.table.get(BUILD_SLOTS);
    const others: string[] = JSON.parse(item?.cubes?.S ?? "[]").filter((name: string) => name !== foldName(cube));
    const records = await this.cubes.find(others);
    const busy = others.filter((name) => {
      const { build, lease } = records.get(name) ?? {};
      return build !== undefined || (lease !== undefined && lease.until > Date.now());
    });
    if (busy.length >= this.most) return false;
    const revision = Number(item?.revision?.N ?? 0);
    const takenBy = S(randomUUID());
    const taken = { cubes: S(JSON.stringify([...busy, foldName(cube)])), revision: N(revision + 1), takenBy };
    // A write whose reply was lost is sent again, and must then pass too.
    const isUnchanged = {
      text: "attribute_not_exists(#pk) OR #revision = :seen OR #takenBy = :own",
      values: { ":seen": N(revision), ":own": takenBy },
    };
    return (await this.table.put(BUILD_SLOTS, taken, isUnchanged)) || this.take(cube);
  }
}
