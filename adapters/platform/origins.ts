/**
 * Whether a request with this `Origin` header may be served. `url` is what it asked for, with its `Host` header as the
 * host, and `peer` is its sender's `host:port`, where known.
 */
export function isOriginAllowed(origin: string | null, url: URL, peer: string, allowed: readonly string[]): boolean {
  const isListed = allowed.some((entry) => entry === "*" || entry.toLowerCase().replace(/\/$/, "") === origin);
  if (origin === null || isListed) return true;
  // A site can point its own name at 127.0.0.1 (DNS rebinding), and its pages are then "the same origin" as we are.
  const fromLoopback = /^(\[::ffff:)?127\.|^\[::1]/.test(peer);
  const toLoopbackName = /^((.+\.)?localhost|127[\d.]+|\[::1])$/.test(url.hostname);
  if (fromLoopback && !toLoopbackName) return false;
  // An https page may have come through a proxy that ended TLS.
  return origin === url.origin || origin === `https://${url.host}`;
}
