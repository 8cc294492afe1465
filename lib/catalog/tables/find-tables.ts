import { required, uniqueBy } from "../../base/collections.ts";
import { listed, Refusal } from "../../base/refusal.ts";
import type { Table } from "../../model/catalog.ts";
import { AmbiguousTable, type TablePlace, type TableSearch, type WantedTable } from "../../model/table-search.ts";
import { type TableName, tableText } from "../../sql/tree.ts";

type Outcome = Table | Refusal;

/** The table that each of `wanted` means. `describe` is the engine's. */
export async function findTables(
  wanted: readonly WantedTable[],
  describe: (names: readonly TableName[]) => Promise<Outcome[]>,
): Promise<Outcome[]> {
  const finder = new TableFinder(wanted);
  for (let names = finder.unasked(); names.length > 0; names = finder.unasked())
    finder.learn(names, await describe(names));
  return finder.outcomes();
}

/** The same, where tables are described without waiting. */
export function findTablesAtOnce(wanted: readonly WantedTable[], describe: (name: TableName) => Outcome): Outcome[] {
  const finder = new TableFinder(wanted);
  for (let names = finder.unasked(); names.length > 0; names = finder.unasked())
    finder.learn(names, names.map(describe));
  return finder.outcomes();
}

class TableFinder {
  private readonly described = new Map<string, Outcome>();

  constructor(private readonly wanted: readonly WantedTable[]) {}

  /** First every place, and then each of the namesakes that a search without a schema met. */
  unasked(): TableName[] {
    const names = this.wanted.flatMap(
      ({ search, ...name }) => search?.places.flatMap((place) => [place.name, ...this.namesakesAt(place)]) ?? [name],
    );
    return uniqueBy(names, tableText).filter((name) => !this.described.has(tableText(name)));
  }

  learn(names: readonly TableName[], outcomes: readonly Outcome[]): void {
    for (const [index, name] of names.entries()) this.described.set(tableText(name), required(outcomes[index]));
  }

  outcomes(): Outcome[] {
    return this.wanted.map((name) => (name.search ? this.choose(name.search) : this.outcomeOf(name)));
  }

  private outcomeOf(name: TableName): Outcome {
    return required(this.described.get(tableText(name)));
  }

  private namesakesAt({ name }: TablePlace): readonly TableName[] {
    const outcome = this.described.get(tableText(name));
    return outcome instanceof AmbiguousTable ? outcome.namesakes : [];
  }

  private existingAt(place: TablePlace): { name: TableName; outcome: Outcome }[] {
    const outcome = this.outcomeOf(place.name);
    const found =
      outcome instanceof Refusal
        ? this.namesakesAt(place).map((name) => ({ name, outcome: this.outcomeOf(name) }))
        : [{ name: outcome.name, outcome }];
    return found.filter(({ name }) => place.fits?.(name.schema ?? "") ?? true);
  }

  private choose(search: TableSearch): Outcome {
    const { subject, places, rulesOut } = search;
    const isSure = ({ name, doubt }: TablePlace) => name.schema !== undefined && doubt === undefined;
    const found = places.map((place) =>
      this.existingAt(place).filter(({ name }) => isSure(place) || !rulesOut?.(name)),
    );
    const at = found.findIndex((tables) => tables.length > 0);
    const [place, [first, ...rivals] = []] = [places[at], found[at]];
    if (!place || !first) return this.whyMissing(search);
    if (rivals.length > 0)
      return new AmbiguousTable(
        place.name,
        [first, ...rivals].map(({ name }) => name),
      );

    const shown = ({ schema, name }: TableName) => tableText({ schema, name });
    const others = [...new Set(found.flat().map(({ name }) => shown(name)))].filter(
      (name) => name !== shown(first.name),
    );
    const isGuess = place.doubt !== undefined && (others.length > 0 || !place.isSureIfAlone);
    if (!isGuess || first.outcome instanceof Refusal) return first.outcome;
    const passedOver = others.length > 0 ? `, and not ${listed(others)}` : "";
    const note = `${tableText(first.name)} was taken for ${subject}${passedOver}. That is a guess: ${place.doubt}.`;
    return { ...first.outcome, notes: [...(first.outcome.notes ?? []), note] };
  }

  private whyMissing({ subject, places, rulesOut }: TableSearch): Refusal {
    const taken = places.flatMap((place) => this.existingAt(place)).find(({ name }) => rulesOut?.(name));
    const refusals = places.map(({ name }) => this.outcomeOf(name)).filter((outcome) => outcome instanceof Refusal);
    if (!taken && refusals[0]) return refusals[0];
    const { name } = taken ?? required(places[0]);
    const message = `There is no table for ${subject}: ${tableText(name)} is ${rulesOut?.(name) ?? "another"}.`;
    return new Refusal("unknown_table", message, {
      text: name.name,
      hint: "Build the model. If that is its table, set defaultSchema under settings in a native file.",
    });
  }
}
