import { closeSync, openSync, readdirSync, readSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { attempt, Refusal } from "../base/refusal.ts";
import { tablesOf } from "../catalog/entries.ts";
import { findTablesAtOnce } from "../catalog/tables/find-tables.ts";
import { listDataFiles } from "../engines/duckdb/data-files.ts";
import { theOneTable } from "../engines/engine.ts";
import { isDbtProjectFile, isSkippedFolder } from "../formats/paths.ts";
import { readProject } from "../formats/read-project.ts";
import { foldName } from "../model/catalog.ts";
import { mayBeDatabase, type ProjectFolder } from "./project-folder.ts";
import { StartupError } from "./startup-error.ts";

/** Where DuckDB finds a local project's tables, beside its data folder. */
export interface LocalWarehouse {
  file?: string;
  /** Set if there are no tables at all. It lists the DuckDB files, if there were several to choose from. */
  lacking?: { candidates: string[] };
}

const DEEPEST = 3;
const MAGIC = { text: "DUCK", offset: 8 };

/** The file that is named or, unless the data folder has all the tables, the project's only one. */
export function localWarehouse(project: ProjectFolder, named?: string): LocalWarehouse {
  if (named !== undefined) {
    if (!statSync(named, { throwIfNoEntry: false })?.isFile()) throw new StartupError(`There is no file ${named}.`);
    if (!isDatabase(named)) throw new StartupError(`${named} is not a DuckDB database.`);
    return { file: realpathSync(named) };
  }
  const data = listDataFiles(project.data).map(({ name }) => ({ name, columns: [] }));
  const candidates = databasesIn(project.root, DEEPEST);
  const files = data.length > 0 ? project.files() : [];
  // dbt projects keep their raw files in a folder called `data` too.
  const mayBeRaw = candidates.length > 0 || files.some(({ path }) => isDbtProjectFile(path));
  if (data.length > 0 && !mayBeRaw) return {};

  const draft = attempt(() => readProject(files));
  const wanted =
    draft instanceof Refusal ? [] : tablesOf({ ...draft, drafts: draft.drafts.filter((each) => !each.onlyWithColumn) });
  const same = (a: string, b = a) => foldName(a) === foldName(b);
  const found = findTablesAtOnce(wanted, (table) =>
    theOneTable(
      table,
      data.filter(({ name }) => same(name.name, table.name) && same(name.schema, table.schema)),
    ),
  ).filter((outcome) => !(outcome instanceof Refusal));
  if (data.length > 0 && found.length === wanted.length) return {};
  if (candidates.length === 1) return { file: realpathSync(String(candidates[0])) };
  return found.length === 0 ? { lacking: { candidates } } : {};
}

function databasesIn(folder: string, depth: number): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return depth > 1 && !isSkippedFolder(entry.name) ? databasesIn(path, depth - 1) : [];
    // A state folder keeps its cubes in one.
    return mayBeDatabase(entry.name) && entry.name !== "cubes.duckdb" && isDatabase(path) ? [path] : [];
  });
}

function isDatabase(path: string): boolean {
  const head = Buffer.alloc(MAGIC.text.length);
  try {
    const file = openSync(path, "r");
    readSync(file, head, 0, head.length, MAGIC.offset);
    closeSync(file);
  } catch {}
  return head.toString() === MAGIC.text;
}
