/** Folders that hold copies, dependencies or output, and never a project's own definitions. */
const SKIPPED_FOLDERS = ["node_modules", "dbt_packages", "dbt_modules", "site-packages", "venv"];

/** dbt's own configuration. `profiles.yml` holds credentials. */
const SKIPPED_FILES = /^(profiles|packages|package-lock|dependencies|selectors)\.yml$/i;

export function isSkippedFolder(name: string): boolean {
  return (name.startsWith(".") && name !== "." && name !== "..") || SKIPPED_FOLDERS.includes(name.toLowerCase());
}

export const segmentsOf = (path: string): string[] => path.split(/[\\/]/).filter((part) => part !== "." && part !== "");
export const isDbtProjectFile = (path: string): boolean => /(^|[\\/])dbt_project\.ya?ml$/i.test(path);
export const isManifest = (path: string): boolean => /(^|[\\/])semantic_manifest\.json$/i.test(path);

/** Whether the path is under `target/`, where dbt repeats what the YAML says. */
export const isCompiled = (path: string): boolean =>
  /^(\.[\\/])?target[\\/]|[\\/]target[\\/](compiled[\\/]|run[\\/]|[^\\/]*\.json$)/i.test(path);

export function mayHoldDefinitions(path: string): boolean {
  const [name = "", ...folders] = segmentsOf(path).reverse();
  if (folders.some(isSkippedFolder) || name.startsWith(".") || SKIPPED_FILES.test(name)) return false;
  return isManifest(path) || (/(\.ya?ml|semantic.*\.json|\.vernier\.json)$/i.test(name) && !isCompiled(path));
}

/** The native file in which the command line sends the settings that its flags stand for. */
export const FLAGS_FILE = "command-line.vernier.yml";
