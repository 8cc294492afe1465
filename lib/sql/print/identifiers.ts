/** Words that at least one engine does not take as a bare name. */
const RESERVED = new Set(
  `add all alter analyse analyze and anti any array as asc asof asymmetric at authorization autoincrement between
  binary both by case cast check collate collation column columns commit concurrently constraint create cross cube
  current_catalog current_date current_path current_role current_schema current_time current_timestamp current_user
  deallocate default deferrable delete desc describe distinct do drop else end escape except execute exists extract
  false fetch filter first for foreign freeze from full generated glob grant group grouping having ilike in index
  indexed initially inner insert intersect interval into is isnull join json_array json_exists json_object json_query
  json_table json_value lambda last lateral leading left like limit listagg localtime localtimestamp map natural
  normalize not nothing notnull null of offset on only or order outer over overlaps pivot pivot_longer pivot_wider
  placing positional prepare primary qualify raise recursive references returning right rollup row select semi
  session_user set show similar skip some struct summarize symmetric system_user table tablesample then to trailing
  transaction trim true try_cast uescape union unique unnest unpack unpivot update user using values variadic verbose
  when where window with`.split(/\s+/),
);

export function quoteIdentifier(name: string, always = false): string {
  return !always && /^[a-z_][a-z0-9_]*$/.test(name) && !RESERVED.has(name) ? name : `"${name.replaceAll('"', '""')}"`;
}
