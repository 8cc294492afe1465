import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { request } from "node:http";
import { createServer } from "node:https";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { loopbackCertificate } from "../../engines/support/certificate.ts";
import { useProject } from "../../support/project.ts";
import { openReference, SHOP } from "../shop.ts";

/** So that a client which lost its token, and was taken for the operator, would get other rows. */
const POLICY = `
vernier: 1
policies: [{ name: no_voids, dataset: orders, rows: "status <> 'void'" }]
`;

/** The shop as API Gateway would serve it: by HTTPS, and only to a caller with a token. */
export function useShopBehindTls() {
  const shop = useProject({ ...SHOP, files: { ...SHOP.files, "policy.yml": POLICY } });
  const { key, cert } = loopbackCertificate();
  const server = createServer({ key, cert }, (incoming, outgoing) => {
    const { method, url } = incoming;
    const headers = { authorization: "Bearer vnr_none", ...incoming.headers, "x-forwarded-proto": "https" };
    const forwarded = request(shop.url + url, { method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(forwarded.on("error", () => outgoing.destroy()));
  });
  const front = { cert, certFile: "", port: 0, token: "", folder: "", env: {}, reference: async (_: string) => [[]] };
  beforeAll(async () => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    const reference = await openReference();
    await reference("DELETE FROM orders WHERE status = 'void'");
    const [{ folder }, certFile] = [shop, join(shop.folder, "certificate.pem")];
    writeFileSync(certFile, cert);
    // Nothing else is passed on, so no proxy or setting of this machine's leads a client anywhere but here.
    const env = { PATH: process.env.PATH, HOME: folder, TZ: "Pacific/Apia", DO_NOT_TRACK: "1" };
    Object.assign(front, {
      port: server.address().port,
      token: (await shop.as()).token,
      folder,
      certFile,
      env,
      reference,
    });
  });
  afterAll(() => server.close().closeAllConnections());
  return front;
}
