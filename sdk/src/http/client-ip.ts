import proxyAddr from "proxy-addr";

export interface ProxyOptions {
  /**
   * The proxies whose word on the client's address counts: addresses, CIDR ranges, `loopback`, `linklocal` and
   * `uniquelocal`; or how many proxies stand in front, whatever their address. Default: none.
   */
  trustedProxies?: string[] | number;
  /** The one header that those proxies set. Default: the first present of these three, in this order. */
  ipHeader?: "x-forwarded-for" | "x-real-ip" | "cf-connecting-ip";
}

export type HeaderReader = (name: string) => string | null | undefined;
export type ClientIpFinder = (peer: string | undefined, header: HeaderReader) => string | undefined;

const IP_HEADERS = ["x-forwarded-for", "x-real-ip", "cf-connecting-ip"];

export function clientIpFinder({ trustedProxies = [], ipHeader }: ProxyOptions): ClientIpFinder {
  const isTrusted =
    typeof trustedProxies === "number"
      ? (_address: string, hop: number) => hop < trustedProxies
      : proxyAddr.compile(trustedProxies);
  const names = ipHeader ? [ipHeader] : IP_HEADERS;

  return (peer, header) => {
    let client = peer && readAddress(peer);
    const hops = names.map(header).find(Boolean)?.split(",") ?? [];
    // Each proxy adds its peer on the right. What stands left of the first untrusted hop is the client's own claim.
    for (let hop = 0; hops.length > 0 && isTrusted(client ?? "", hop); hop++) {
      const next = readAddress(hops.pop() as string);
      if (!next) break;
      client = next;
    }
    return client;
  };
}

/** Gives the bare address: no port, brackets or IPv4-in-IPv6 prefix. Undefined for what is no address. */
function readAddress(text: string): string | undefined {
  const trimmed = text.trim();
  const ipv4 = /^(?:::ffff:)?(\d{1,3}(?:\.\d{1,3}){3})(?::\d{1,5})?$/i.exec(trimmed)?.[1];
  if (ipv4) return ipv4.split(".").every((part) => Number(part) < 256) ? ipv4 : undefined;
  const ipv6 = /^\[?([\da-f:.]{2,45})(?:%\w{1,32})?(?:\](?::\d{1,5})?)?$/i.exec(trimmed)?.[1];
  return ipv6 && URL.canParse(`http://[${ipv6}]`) ? ipv6.toLowerCase() : undefined;
}
