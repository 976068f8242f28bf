import type { FastifyRequest } from "fastify";

/** What a request asked for, as plain text for the trail: unescaped, so that redaction and erasure find its values. */
export function describeRead({ url, params, routeOptions }: FastifyRequest): string {
  const path = (routeOptions.url ?? "").replace(/:(\w+)/g, (_, name) => (params as Record<string, string>)[name] ?? "");
  const { searchParams } = new URL(url, "http://collector");
  searchParams.delete("cursor");
  return [path, ...[...searchParams].map(([name, value]) => `${name}=${value}`)].join(" ");
}
