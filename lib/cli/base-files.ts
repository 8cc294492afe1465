import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { mayMatter } from "../formats/dbt/files.ts";
import { ProjectFolder } from "../local/project-folder.ts";
import type { ProjectFile } from "../model/project.ts";
import { Failure } from "./failures.ts";
import { settingsFile } from "./open-project.ts";
import type { ProjectFlags } from "./project-flags.ts";

/** What dbt installs and writes is seldom committed. */
const GENERATED = /(^|\/)(dbt_packages\/|dbt_modules\/|target\/(manifest|catalog)\.json$)/;

/** The definitions in another folder, or those that the project had at a git revision, read with the same flags. */
export function baseFiles(base: string, project: ProjectFolder, flags: ProjectFlags, cwd: string): ProjectFile[] {
  const earlier = earlierFiles(base, project, cwd);
  // A chosen manifest is that of the new files.
  const settings = settingsFile({ ...flags, manifest: flags.manifest === false ? false : undefined });
  const lent = earlier.some(({ path }) => GENERATED.test(path))
    ? []
    : project.files().filter(({ path }) => GENERATED.test(path));
  return [...settings, ...earlier, ...lent];
}

function earlierFiles(base: string, project: ProjectFolder, cwd: string): ProjectFile[] {
  const git = (args: string[], input?: string) => {
    const { error, status, stdout } = spawnSync("git", args, { cwd: project.root, input, maxBuffer: Infinity });
    return error || status !== 0 ? undefined : stdout;
  };
  const listing = git(["ls-tree", "-r", "-z", "--end-of-options", base]);
  if (!listing && existsSync(resolve(cwd, base))) return new ProjectFolder(resolve(cwd, base)).files();
  if (!listing) throw new Failure(`"${base}" is neither a folder nor a revision that git knows in ${project.root}.`);

  const blobs = [...listing.toString().matchAll(/(?:^|\0)100\d+ blob (\w+)\t([^\0]+)/g)].flatMap(
    ([, id = "", path = ""]) => (mayMatter(path) && !path.split("/").includes("..") ? { id, path } : []),
  );
  // Of a seed, only the name is read.
  const hasText = ({ path }: { path: string }) => !/\.csv$/i.test(path);
  let contents = git(
    ["cat-file", "--batch=%(objectsize)"],
    blobs
      .filter(hasText)
      .map(({ id }) => `${id}\n`)
      .join(""),
  );
  if (!contents) throw new Failure(`git could not read the files of "${base}".`);
  // As files, they are read by the same rules as the project itself.
  const copy = mkdtempSync(join(tmpdir(), "vernier-"));
  try {
    for (const { path } of blobs) {
      const start: number = hasText({ path }) ? contents.indexOf("\n") + 1 : 0;
      const end: number = start + Number(contents.toString("ascii", 0, start));
      mkdirSync(dirname(join(copy, path)), { recursive: true });
      writeFileSync(join(copy, path), contents.subarray(start, end));
      if (start > 0) contents = contents.subarray(end + 1);
    }
    return new ProjectFolder(copy).files();
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
