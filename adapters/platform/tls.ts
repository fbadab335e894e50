import type { X509Certificate } from "node:crypto";
import type { ConnectionOptions, DetailedPeerCertificate, TlsOptions, TLSSocket } from "node:tls";
import type { PeerCertificate, SslOptions } from "../../mod.ts";
import { messageOf, quote } from "../util.ts";
import { altNames, checkChain, isStrictVersion3 } from "./x509.ts";

type Side = "server" | "client";
type PathSetting = Extract<keyof SslOptions, `${string}Path`>;

const ON_DENO = "Deno" in globalThis;
let runtimeAuthorities: X509Certificate[] | undefined;

async function readPem(ssl: SslOptions, setting: PathSetting, kind: string): Promise<string | undefined> {
  const path = ssl[setting];
  if (path === undefined) return undefined;
  if (path.includes("-----BEGIN")) throw new Error(`ssl.${setting} must be the path of a PEM file, not its contents`);
  let text: string;
  try {
    text = await process.getBuiltinModule("node:fs/promises").readFile(path, "utf8");
  } catch (error) {
    throw new Error(`ssl.${setting} names ${quote(path)}, which cannot be read: ${messageOf(error)}`, { cause: error });
  }
  if (!text.includes(`${kind}-----`)) {
    throw new Error(`ssl.${setting} names ${quote(path)}, which holds no ${kind.toLowerCase()} in PEM form`);
  }
  return text;
}

function parseCertificate(pem: string, setting: PathSetting) {
  try {
    return new (process.getBuiltinModule("node:crypto").X509Certificate)(pem);
  } catch (error) {
    throw new Error(`ssl.${setting} holds a damaged certificate: ${messageOf(error)}`, { cause: error });
  }
}

/** One side's certificate chain and key. The key is decrypted here, as not every runtime's TLS takes a password. */
async function readIdentity(ssl: SslOptions, side: Side): Promise<{ cert: string; key: string } | undefined> {
  const chainSetting = `${side}KeyCertChainPath` as const;
  const keySetting = `${side}PrivateKeyPath` as const;
  const cert = await readPem(ssl, chainSetting, "CERTIFICATE");
  const pem = await readPem(ssl, keySetting, "PRIVATE KEY");
  if (cert === undefined && pem === undefined) return undefined;
  if (cert === undefined || pem === undefined) throw new Error(`ssl.${chainSetting} and ssl.${keySetting} go together`);

  const crypto = process.getBuiltinModule("node:crypto");
  const encrypted = /^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(pem);
  const passphrase = ssl[`${side}KeyPassword`];
  if (encrypted && passphrase === undefined) {
    throw new Error(`The key in ssl.${keySetting} is encrypted: set ssl.${side}KeyPassword`);
  }
  let key;
  try {
    key = crypto.createPrivateKey(encrypted ? { key: pem, passphrase } : pem);
  } catch (error) {
    const problem = encrypted ? `does not open with ssl.${side}KeyPassword` : "is damaged";
    throw new Error(`The key in ssl.${keySetting} ${problem}`, { cause: error });
  }
  const spki = { type: "spki", format: "pem" } as const;
  if (parseCertificate(cert, chainSetting).publicKey.export(spki) !== crypto.createPublicKey(key).export(spki)) {
    throw new Error(`The key in ssl.${keySetting} does not belong to the first certificate in ssl.${chainSetting}`);
  }
  return { cert, key: key.export({ type: "pkcs8", format: "pem" }) as string };
}

async function readAuthorities(ssl: SslOptions, side: Side): Promise<{ ca: string } | undefined> {
  const setting = `${side}TrustCertCollectionPath` as const;
  const ca = await readPem(ssl, setting, "CERTIFICATE");
  if (ca === undefined) return undefined;
  parseCertificate(ca, setting);
  return { ca };
}

/** Options for a `node:tls` or `node:https` server. With `requestCert`, also require `peerCertificate` of each peer. */
export async function serverTlsOptions(ssl: SslOptions): Promise<TlsOptions> {
  const identity = await readIdentity(ssl, "server");
  if (!identity) throw new Error("Serving TLS needs ssl.serverKeyCertChainPath and ssl.serverPrivateKeyPath");
  const trust = await readAuthorities(ssl, "server");
  return { ...identity, ...(trust && { ...trust, requestCert: true, rejectUnauthorized: true }) };
}

function ownAuthorities(): X509Certificate[] {
  const tls = process.getBuiltinModule("node:tls");
  try {
    return runtimeAuthorities ??= parseAuthorities((tls.getCACertificates?.() ?? tls.rootCertificates).join("\n"));
  } catch (error) {
    throw new Error(`Set ssl.clientTrustCertCollectionPath, or let Deno list its authorities: ${messageOf(error)}`);
  }
}

function parseAuthorities(pem: string): X509Certificate[] {
  return (pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [])
    .map((one) => parseCertificate(one, "clientTrustCertCollectionPath"));
}

/** Options for `node:tls` or `node:https` to connect to `host`. They verify, whatever the environment says. */
export async function clientTlsOptions(ssl: SslOptions, host: string): Promise<ConnectionOptions> {
  const name = ssl.clientServerName ?? host;
  const { checkServerIdentity } = process.getBuiltinModule("node:tls");
  const trust = await readAuthorities(ssl, "client");
  const authorities = ON_DENO && (trust ? parseAuthorities(trust.ca) : ownAuthorities());
  return {
    ...await readIdentity(ssl, "client"),
    ...trust,
    rejectUnauthorized: true,
    // An IP address may not be sent as the server's name, but can still be the name to check.
    ...(process.getBuiltinModule("node:net").isIP(name) ? {} : { servername: name }),
    checkServerIdentity: (_host, certificate) =>
      (authorities && checkChain(certificate as DetailedPeerCertificate, authorities)) ||
      checkServerIdentity(name, certificate),
  };
}

/** The other end's certificate, if there is one and TLS verified it. */
export function peerCertificate(socket: TLSSocket): PeerCertificate | undefined {
  const certificate = socket.authorized ? socket.getPeerCertificate() : undefined;
  if (!certificate?.raw || (ON_DENO && !isStrictVersion3(certificate.raw))) return undefined;
  return {
    commonName: [certificate.subject?.CN ?? ""].flat().at(-1)!,
    altNames: altNames(certificate.raw),
    fingerprint256: certificate.fingerprint256,
  };
}

function signature(error: unknown): string {
  return `${Object(error).code} ${messageOf(error)}`;
}

const EXPIRED = /CERT_HAS_EXPIRED|CERT_NOT_YET_VALID|expired|not valid yet/i;
const UNTRUSTED = /UNABLE_TO_(VERIFY|GET_ISSUER)|SELF_SIGNED|UnknownIssuer|CERT_SIGNATURE|BadSignature|CERT_UNTRUSTED/;
/** Deno reports most faults of a certificate, expiry too, under the code of an unknown authority. */
const OR_EXPIRED = ON_DENO ? ", and check that it has not expired" : "";
const NOT_TLS = /WRONG_VERSION|wrong version|HTTP_REQUEST|PACKET_LENGTH|InvalidContentType|corrupt message/;

export const REFUSED_CERTIFICATE = "refused the certificate in ssl.clientKeyCertChainPath, which must be in date " +
  "and signed by an authority in the server's ssl.serverTrustCertCollectionPath";

/** An error of a TLS client, with its likely cause and the setting that mends it. Others are given back as they are. */
export function explainTlsError(error: unknown, ssl: SslOptions): Error {
  const text = signature(error);
  let reason: string;
  if (/alert/i.test(text) && /certificate|unknown.?ca|decrypt|handshake.?failure/i.test(text)) {
    reason = ssl.clientKeyCertChainPath === undefined
      ? "the server requires a client certificate; set ssl.clientKeyCertChainPath and ssl.clientPrivateKeyPath"
      : `the server ${REFUSED_CERTIFICATE}`;
  } else if (/ALTNAME|NotValidForName|not valid for name/.test(text)) {
    reason = "the server's certificate is for another host name; connect by a name in it, or set ssl.clientServerName";
  } else if (EXPIRED.test(text)) {
    reason = "the server's certificate has expired or is not yet valid; renew its ssl.serverKeyCertChainPath";
  } else if (UNTRUSTED.test(text)) {
    reason =
      `the server's certificate is not trusted; name its authority in ssl.clientTrustCertCollectionPath${OR_EXPIRED}`;
  } else if (/CERT_NOT_VERSION_3/.test(text)) {
    reason = "Deno cannot verify certificates older than X.509 version 3; reissue ssl.serverKeyCertChainPath";
  } else if (NOT_TLS.test(text) || /before secure TLS|the peer closed|handshake eof/.test(text)) {
    reason = "the server did not answer in TLS; set sslEnabled on its protocol, or connect without TLS";
  } else {
    return error instanceof Error ? error : new Error(String(error));
  }
  return new Error(`TLS failed: ${reason} (${Object(error).code ?? messageOf(error)})`, { cause: error });
}

/** Why a listener's handshake failed, for its log. Undefined for a client that only hung up, as health checks do. */
export function explainClientRefusal(error: unknown): string | undefined {
  const text = signature(error);
  if (/alert/i.test(text)) return "the client refused the certificate in ssl.serverKeyCertChainPath";
  if (/DID_NOT_RETURN_A_CERT|no certificates|NoCertificates/.test(text)) {
    return "the client sent no certificate, which ssl.serverTrustCertCollectionPath requires";
  }
  if (EXPIRED.test(text)) return "the client's certificate has expired or is not yet valid";
  if (UNTRUSTED.test(text)) {
    return `the client's certificate is not trusted; name its authority in ssl.serverTrustCertCollectionPath${OR_EXPIRED}`;
  }
  if (NOT_TLS.test(text)) return "the client does not speak TLS; it must set sslEnabled";
  return !error || /ECONNRESET/.test(text) ? undefined : messageOf(error);
}
