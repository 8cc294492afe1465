import { foldName } from "../../model/catalog.ts";
import type { TablePlace } from "../../model/table-search.ts";
import { type DbtModel, known, UNKNOWN } from "./models.ts";

// dbt builds a model in `<target schema>_<custom schema>`, unless the project has its own rule. The target is in
// profiles.yml, which is never read, so a model's schema is a search among those that exist.

export interface SchemaRules {
  /** Stands for dbt's target schema. */
  readonly defaultSchema?: string;
  /** Whether the project has its own `generate_schema_name`. */
  readonly hasOwnSchemaRule: boolean;
  /** Those of all its models. */
  readonly customSchemas: readonly string[];
}

type SchemaPlace = Omit<TablePlace, "name"> & { schema?: string };

export const same = (a = "", b = ""): boolean => foldName(a) === foldName(b);
const endsIn = (schema: string, custom: string) => foldName(schema).endsWith(`_${foldName(custom)}`);

export const isCustom = (schema: string, custom?: string): boolean =>
  custom !== undefined && (same(schema, custom) || endsIn(schema, custom));

export const customSchemaOf = (model: DbtModel): string | undefined =>
  known(model.nameAt("target_schema") ?? model.nameAt("schema"));

/** Where a model may be, likeliest first. `built` is its schema in the manifest. */
export function schemasOf(model: DbtModel, built: string | undefined, rules: SchemaRules): SchemaPlace[] {
  const { defaultSchema: target, customSchemas } = rules;
  const custom = customSchemaOf(model);
  const isOpen = rules.hasOwnSchemaRule || model.nameAt("schema") === UNKNOWN;
  const amongSeveral = (doubt: string) => ({ doubt, isSureIfAlone: true });
  const byRule = isOpen ? amongSeveral("only dbt can work out its schema") : {};
  const inManifest = (schema: string) => same(schema, built);
  const unlikeManifest =
    built === undefined ? {} : { doubt: `the manifest has it in "${built}"`, isSureIfAlone: false };
  const manifests = built === undefined ? [] : [{ fits: inManifest }];

  if (custom === undefined) {
    if (target !== undefined) return [{ schema: target }, ...(isOpen ? [byRule] : [])];
    const isPlain = (schema: string) => !customSchemas.some((each) => isCustom(schema, each));
    const anywhere = amongSeveral("it is in another model's custom schema");
    return [...manifests, { fits: isPlain, ...byRule, ...unlikeManifest }, { ...anywhere, ...unlikeManifest }];
  }

  // A snapshot's `target_schema` is taken as it is, and so is a custom schema under most projects' own rules.
  const isBare = model.nameAt("target_schema") !== undefined;
  const bare = isBare
    ? {}
    : { ...amongSeveral("by dbt's own rule, its schema would start with the target's"), ...byRule };
  const inOrder = (joined: SchemaPlace, alone: SchemaPlace) => (isOpen || isBare ? [alone, joined] : [joined, alone]);
  const elsewhere = isOpen ? byRule : { doubt: `its custom schema "${custom}" does not have it` };
  if (target === undefined) {
    const searched = inOrder(
      { fits: (schema) => endsIn(schema, custom), ...byRule },
      { fits: (schema) => same(schema, custom), ...bare },
    );
    const all = [...searched, elsewhere, { schema: custom, ...bare }];
    return [...manifests, ...all.map((place) => ({ ...place, ...unlikeManifest }))];
  }
  const named = [
    ...inOrder({ schema: `${target}_${custom}`, ...byRule }, { schema: custom, ...bare }),
    { schema: target, ...(isCustom(target, custom) ? {} : elsewhere) },
  ];
  return [...named.filter(({ schema = "" }) => inManifest(schema)).map(({ schema }) => ({ schema })), ...named];
}
