import { readdirSync, statSync } from "node:fs";
import { extname, join, sep } from "node:path";
import type { TableName } from "../../sql/tree.ts";

/** `<schema>/<table>.parquet`, `<schema>/<table>.csv`, or a folder `<schema>/<table>/` of Parquet files. */
export interface DataFile {
  name: TableName & { schema: string };
  format: "parquet" | "csv";
  paths: string[];
  isFolder: boolean;
  /** Changes when the files do. */
  stamp: string;
}

const isVisible = (name: string) => !name.startsWith(".");
const isFolder = (path: string) => statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;

/** Synchronous, because it runs before each query and the thread pool may be busy with others. */
export function listDataFiles(root: string): DataFile[] {
  const schemas = isFolder(root)
    ? readdirSync(root).filter((name) => isVisible(name) && isFolder(join(root, name)))
    : [];
  return schemas.sort().flatMap((schema) =>
    readdirSync(join(root, schema))
      .filter(isVisible)
      .sort()
      .flatMap((entry) => dataFile(schema, entry, join(root, schema, entry))),
  );
}

function dataFile(schema: string, entry: string, path: string): DataFile[] {
  const stamped = (name: string, format: DataFile["format"], paths: string[]): DataFile[] => {
    const stats = paths.map((each) => statSync(each, { throwIfNoEntry: false }));
    const stamp = JSON.stringify([paths, stats.map((stat) => [stat?.size, stat?.mtimeMs])]);
    return paths.length > 0 ? [{ name: { schema, name }, format, paths, isFolder: isFolder(path), stamp }] : [];
  };
  if (isFolder(path)) {
    const parts = readdirSync(path, { recursive: true, encoding: "utf8" }).filter((part) => /\.parquet$/i.test(part));
    return stamped(
      entry,
      "parquet",
      parts.sort().map((part) => join(path, part)),
    );
  }
  const format = extname(entry).slice(1).toLowerCase();
  return format === "parquet" || format === "csv" ? stamped(entry.slice(0, -format.length - 1), format, [path]) : [];
}

/** The keys in a folder's paths, as in `events/dt=2024-03-05/part.parquet`. With none, it may stand in for any layout. */
export function partitionKeysOf({ name, paths: [first = ""] }: DataFile): { name: string }[] | undefined {
  const folders = first.split(sep).slice(0, -1);
  const inside = folders.slice(folders.lastIndexOf(name.name) + 1);
  const keys = inside.flatMap((folder) =>
    folder.includes("=") ? [{ name: folder.slice(0, folder.indexOf("=")) }] : [],
  );
  return keys.length > 0 ? keys : undefined;
}
