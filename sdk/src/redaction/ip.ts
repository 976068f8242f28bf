import { REDACTED } from "./shapes.js";

const IPV4 = /^((?:::ffff:)?\d{1,3}\.\d{1,3}\.\d{1,3})\.\d{1,3}(?::\d{1,5})?$/i;

/** Keeps an address's network: the first 24 bits of IPv4 and the first 48 of IPv6. Anything else is removed. */
export function anonymizeIp(address: string): string {
  const network = IPV4.exec(address)?.[1];
  if (network) return `${network}.0`;
  const groups = canonicalIpv6(address.replace(/^\[|\](?::\d{1,5})?$|%.{0,64}$/g, ""));
  if (groups === undefined) return REDACTED;
  const [head = [], tail = []] = groups.split("::").map((half) => half.split(":").filter(Boolean));
  const expanded = [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail];
  return canonicalIpv6(`${expanded.slice(0, 3).join(":")}::`) ?? REDACTED;
}

function canonicalIpv6(address: string): string | undefined {
  const url = `http://[${address}]`;
  return /^[\da-f:.]+$/i.test(address) && URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : undefined;
}
