/** What a page on a listed origin may send and read. It has no cookies, so a token or a signature must come with each request. */
export const CORS = {
  methods: ["GET", "POST", "PUT", "PATCH", "DELETE"],
  requestHeaders: [
    "authorization",
    "content-type",
    "content-encoding",
    "mcp-protocol-version",
    "x-amz-date",
    "x-amz-security-token",
    "x-amz-content-sha256",
  ],
  responseHeaders: ["retry-after", "www-authenticate", "x-request-id"],
  maxAgeSeconds: 3600,
} as const;

/** As a browser writes it: a scheme, a host in lower case and perhaps a port, with nothing after them. */
export const isOrigin = (text: string): boolean =>
  /^https?:\/\/[^*]+$/.test(text) && URL.canParse(text) && new URL(text).origin === text;
