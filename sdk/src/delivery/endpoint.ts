/** Checks a collector's address, and gives it with a trailing slash and without `v1/logs`. */
export function baseUrl(url: string): URL {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.protocol !== "http:" && parsed?.protocol !== "https:") {
    throw new TypeError(
      "The audit collector's URL is not an http or https URL. Give one such as http://localhost:4318.",
    );
  }
  parsed.pathname = `${parsed.pathname.replace(/\/(?:v1\/logs\/?)?$/, "")}/`;
  return parsed;
}

export function logsUrl(url: string): URL {
  const parsed = baseUrl(url);
  parsed.pathname += "v1/logs";
  return parsed;
}

/** A URL without its credentials and query, for messages. */
export function describeUrl(url: URL): string {
  return url.origin + url.pathname;
}
