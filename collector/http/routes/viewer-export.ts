import type { App } from "../app.js";

const PATH = "/api/v1/viewer/export";
const MAX_FORM_BYTES = 4096;

/**
 * A browser streams a download to disk only when it navigates, and a navigation carries no Authorization header. So the
 * viewer posts its session in a form, which keeps it out of every URL, and this hands the call on to the export route.
 * That route does all the checking.
 */
export function viewerExportRoute(app: App): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    "application/x-www-form-urlencoded",
    { parseAs: "string", bodyLimit: MAX_FORM_BYTES },
    async (_request: unknown, body: string) => new URLSearchParams(body),
  );

  app.post<{ Body: URLSearchParams | undefined }>(
    PATH,
    { config: { access: "public" }, schema: { hide: true } },
    ({ raw, body, url }, reply) => {
      const queryStart = url.indexOf("?");
      const token = body?.get("token");
      raw.method = "GET";
      raw.url = `/api/v1/export${queryStart < 0 ? "" : url.slice(queryStart)}`;
      if (token) raw.headers.authorization = `Bearer ${token}`;
      reply.hijack();
      app.routing(raw, reply.raw);
    },
  );
}
