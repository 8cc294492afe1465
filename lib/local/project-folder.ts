import { isUtf8 } from "node:buffer";
import { readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { watch } from "chokidar";
import { uniqueBy } from "../base/collections.ts";
import { filesToDeploy, mayHoldFiles, mayMatter } from "../formats/dbt/files.ts";
import type { ProjectFile } from "../model/project.ts";
import { StartupError } from "./startup-error.ts";

const statOf = (path: string) => statSync(path, { throwIfNoEntry: false });
const SETTLE_MS = 150;

export const mayBeDatabase = (path: string): boolean => /\.(duckdb|ddb|db)$/i.test(path);

/** Bytes that are not UTF-8 text are sent as they are, for the readers to decode. */
export function fileAt(location: string, path: string): ProjectFile {
  const bytes = readFileSync(location);
  return isUtf8(bytes) && !bytes.includes(0)
    ? { path, content: bytes.toString() }
    : { path, content: bytes.toString("base64"), encoding: "base64" };
}

/** A project on disk: its definitions, in `definitions/` or else at the top, and its tables in `data/`. */
export class ProjectFolder {
  readonly data: string;
  readonly definitions: string;

  constructor(
    readonly root: string,
    /** Sent with its own, in place of any at the same paths. */
    readonly addedFiles = (): ProjectFile[] => [],
  ) {
    if (!statOf(root)?.isDirectory()) throw new StartupError(`The project folder ${root} does not exist.`);
    this.data = join(root, "data");
    this.definitions = statOf(join(root, "definitions"))?.isDirectory() ? join(root, "definitions") : root;
  }

  files(): ProjectFile[] {
    const paths = this.pathsIn(this.definitions, []).map((path) => this.nameOf(path));
    const own = filesToDeploy(paths, (path) => fileAt(join(this.definitions, path), path));
    return uniqueBy([...this.addedFiles(), ...own], ({ path }) => path);
  }

  /** Calls back once a burst of changes to definitions or tables has settled. Resolves to the way to stop. */
  async watch(onChange: () => void, ignoredFolder: string): Promise<() => Promise<void>> {
    const isInside = (folder: string, path: string) => path === folder || path.startsWith(folder + sep);
    const matters = (path: string, isFile: boolean) => {
      if (isInside(ignoredFolder, path)) return false;
      if (path === this.root || isInside(this.data, path) || mayBeDatabase(path)) return true;
      return isInside(this.definitions, path) && (isFile ? mayMatter(path) : mayHoldFiles(this.nameOf(path)));
    };
    let timer: NodeJS.Timeout | undefined;
    const watcher = watch(this.root, {
      ignoreInitial: true,
      ignored: (path, stats) => stats !== undefined && !matters(path, stats.isFile()),
    });
    watcher.on("all", () => {
      clearTimeout(timer);
      timer = setTimeout(onChange, SETTLE_MS);
    });
    watcher.on("error", (error) => console.error(`Edits may go unnoticed: ${(error as Error).message}`));
    await new Promise<void>((resolve) => watcher.once("ready", resolve));
    return () => {
      clearTimeout(timer);
      return watcher.close();
    };
  }

  private nameOf(path: string): string {
    return relative(this.definitions, path).split(sep).join("/");
  }

  /** `above` stops a link that leads back up from being followed for ever. */
  private pathsIn(folder: string, above: readonly string[]): string[] {
    const real = realpathSync(folder);
    if (above.includes(real)) return [];
    return readdirSync(folder)
      .sort()
      .flatMap((name) => {
        const path = join(folder, name);
        const stats = statOf(path);
        if (stats?.isDirectory()) return mayHoldFiles(this.nameOf(path)) ? this.pathsIn(path, [...above, real]) : [];
        return stats?.isFile() && mayMatter(path) ? [path] : [];
      });
  }
}
