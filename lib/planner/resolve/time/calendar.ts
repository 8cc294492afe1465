import { required } from "../../../base/collections.ts";
import { type Grain, isFiner, nests } from "../../../base/grains.ts";
import { detailing } from "../../../base/refusal.ts";
import { type Catalog, type DefinitionEntry, find, foldName, type Table } from "../../../model/catalog.ts";
import { type Expr, tableText } from "../../../sql/tree.ts";
import { lookUp, perCatalog } from "../datasets/lookup.ts";
import { asTime, columnIn, columnsOf } from "../datasets/source.ts";

/** A table with a row for each period. */
export interface Spine {
  readonly name: string;
  readonly table: Table;
  readonly grain: Grain;
  readonly time: Expr;
  readonly customGrains: ReadonlyMap<string, Expr>;
}

/** A grain of the project's own, such as a fiscal quarter: a column of a spine. */
export interface CustomGrain {
  readonly name: string;
  readonly spine: Spine;
  readonly value: Expr;
}

export const spineNamed = perCatalog((catalog, name): Spine => {
  const entry = lookUp(catalog, "timeSpine", name);
  const { grain, column, customGrains } = entry.definition;
  const table = required(entry.table);
  const columns = columnsOf(table);
  const read = (text: string) =>
    detailing({ text }, () => columnIn(`The table ${tableText(table.name)}`, columns, text));
  return {
    name,
    table,
    grain,
    time: asTime(read(column), grain, column),
    customGrains: new Map(customGrains.map((custom) => [foldName(custom.name), read(custom.column ?? custom.name)])),
  };
});

/** Coarsest first. A spine's name ends in its grain, which is known even if the rest is invalid. */
const spinesOf = perCatalog((catalog, project): { entry: DefinitionEntry<"timeSpine">; grain: Grain }[] =>
  catalog
    .findAll("timeSpine", find(catalog, "calendar", project)?.spines ?? [])
    .flatMap((entry) => (entry ? [{ entry, grain: entry.name.split("/").at(-1) as Grain }] : []))
    .sort((a, b) => (isFiner(a.grain, b.grain) ? 1 : -1)),
);

/** The project's smallest spine that has every `grain` period. Without one, periods are generated in the SQL. */
export function spineFor(catalog: Catalog, project: string, grain: Grain): Spine | undefined {
  const found = spinesOf(catalog, project).find((spine) => nests(spine.grain, grain));
  return found && spineNamed(catalog, found.entry.name);
}

export function customGrainNames(catalog: Catalog, project: string): string[] {
  return spinesOf(catalog, project).flatMap(({ entry }) => namesIn(entry));
}

export function findCustomGrain(catalog: Catalog, project: string, name: string): CustomGrain | undefined {
  const found = spinesOf(catalog, project).find(({ entry }) => namesIn(entry).includes(name));
  const spine = found && spineNamed(catalog, found.entry.name);
  return spine && { name, spine, value: required(spine.customGrains.get(name)) };
}

function namesIn({ definition }: DefinitionEntry<"timeSpine">): string[] {
  return definition?.customGrains.map(({ name }) => foldName(name)) ?? [];
}
