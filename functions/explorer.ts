import { readdirSync, readFileSync } from "node:fs";
import type { HttpHandler } from "../lib/api/rest/handler.ts";
import { BUNDLED_FOLDER, type PageFiles } from "../lib/explorer/files.ts";
import { answerFrom, type Site, siteOf } from "../lib/explorer/serve.ts";

/** Serves the page and its assets, to anyone. `load` is first called by the first request. */
export function createExplorerHandler(load: () => Promise<PageFiles>): HttpHandler {
  let site: Promise<Site> | undefined;
  return async (event) => {
    site ??= load()
      .then(siteOf)
      .catch((error) => {
        site = undefined;
        throw error;
      });
    return answerFrom(await site, event);
  };
}

async function bundledFiles(): Promise<PageFiles> {
  const folder = new URL(`${BUNDLED_FOLDER}/`, import.meta.url);
  return new Map(readdirSync(folder).map((name) => [name, readFileSync(new URL(name, folder), "utf8")]));
}

export const handler = createExplorerHandler(bundledFiles);
