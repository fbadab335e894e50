// What `node:tls` does not get right on every runtime, read from a certificate's own bytes (RFC 5280).
import type { X509Certificate } from "node:crypto";
import type { DetailedPeerCertificate } from "node:tls";

interface Element {
  tag: number;
  body: Uint8Array;
}

const SEQUENCE = 0x30;
const BIT_STRING = 3;
const VERSION = 0xa0;
const EXTENSIONS = 0xa3;
const VERSION_3 = "2,1,2";
const SUBJECT_ALT_NAME = "85,29,17";
const IP_ADDRESS = 0x87;
const TEXT_NAMES: Record<number, string> = { 0x81: "email", 0x82: "DNS", 0x86: "URI" };
const MAX_CHAIN = 10;

/** The DER elements that fill `bytes`. Throws on anything but the one right encoding of their lengths. */
function elements(bytes: Uint8Array): Element[] {
  const found: Element[] = [];
  for (let at = 0; at < bytes.length;) {
    const tag = bytes[at++];
    let length = bytes[at++];
    if (length >= 128) {
      const digits = bytes.subarray(at, at += length - 128);
      length = digits.reduce((sum, digit) => sum * 256 + digit, 0);
      if (length < 128 || digits[0] === 0) length = NaN;
    }
    if (!(at + length <= bytes.length)) throw new Error("The certificate is not in DER form");
    found.push({ tag, body: bytes.subarray(at, at += length) });
  }
  return found;
}

function formatIp(bytes: Uint8Array): string {
  if (bytes.length !== 16) return bytes.join(".");
  return Array.from({ length: 8 }, (_, i) => (bytes[2 * i] << 8 | bytes[2 * i + 1]).toString(16).toUpperCase()).join(
    ":",
  );
}

/** Deno's `subjectaltname` text does not escape commas, so there one name could pose as two. */
export function altNames(raw: Uint8Array): string[] {
  try {
    const extensions = elements(elements(elements(raw)[0].body)[0].body).find(({ tag }) => tag === EXTENSIONS);
    const extension = extensions && elements(elements(extensions.body)[0].body)
      .map(({ body }) => elements(body))
      .find(([id]) => id.body.join() === SUBJECT_ALT_NAME);
    if (!extension) return [];
    return elements(elements(extension.at(-1)!.body)[0].body).flatMap(({ tag, body }) => {
      if (tag === IP_ADDRESS) return `IP Address:${formatIp(body)}`;
      return tag in TEXT_NAMES ? `${TEXT_NAMES[tag]}:${new TextDecoder().decode(body)}` : [];
    });
  } catch {
    return [];
  }
}

/** Whether it is a version 3 certificate with nothing odd in the parts that its signature does not cover. */
export function isStrictVersion3(raw: Uint8Array): boolean {
  try {
    const [whole, ...trailing] = elements(raw);
    const [signed, algorithm, signature, ...extra] = elements(whole.body);
    const [version, _serial, signedAlgorithm] = elements(signed.body);
    return trailing.length + extra.length === 0 && whole.tag === SEQUENCE && algorithm.tag === SEQUENCE &&
      version.tag === VERSION && version.body.join() === VERSION_3 &&
      algorithm.body.join() === signedAlgorithm.body.join() && signature.tag === BIT_STRING && signature.body[0] === 0;
  } catch {
    return false;
  }
}

const failure = (code: string, message: string) => Object.assign(new Error(message), { code });

/**
 * Checks that signatures lead from a peer's certificate to one of `authorities`. Deno's `node:tls` client skips
 * signatures when a chain holds a certificate that it cannot parse, such as one of version 1, and calls it verified.
 */
export function checkChain(peer: DetailedPeerCertificate, authorities: readonly X509Certificate[]): Error | undefined {
  const { X509Certificate } = process.getBuiltinModule("node:crypto");
  const trusted = ({ fingerprint256 }: X509Certificate) => authorities.some((a) => a.fingerprint256 === fingerprint256);
  const chain: X509Certificate[] = [];
  try {
    for (let next = peer, seen = new Set(); next?.raw && !seen.has(next); next = next.issuerCertificate) {
      const certificate = new X509Certificate(next.raw);
      if (!isStrictVersion3(next.raw) && (next === peer || !trusted(certificate))) {
        return failure("CERT_NOT_VERSION_3", "A certificate is not well-formed X.509 version 3");
      }
      seen.add(next);
      chain.push(certificate);
    }
    for (let current = chain[0], depth = 0; current && depth < MAX_CHAIN; depth++) {
      if (!(Date.parse(current.validFrom) <= Date.now() && Date.now() <= Date.parse(current.validTo))) {
        return failure("CERT_HAS_EXPIRED", "A certificate is out of date");
      }
      const signed = (issuer: X509Certificate) => issuer.subject === current.issuer && current.verify(issuer.publicKey);
      if (trusted(current) || authorities.some(signed)) return undefined;
      current = chain.find((issuer) => issuer !== current && issuer.ca && signed(issuer))!;
    }
  } catch { /* What cannot be checked is not trusted. */ }
  return failure("CERT_UNTRUSTED", "No trusted authority signed the certificate");
}
