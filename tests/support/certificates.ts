import { Buffer } from "node:buffer";
import { generateKeyPairSync, type KeyObject, sign, X509Certificate } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { SslOptions } from "../../src/config/options.ts";

const DAY = 86_400_000;

function der(tag: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  const n = body.length;
  return Buffer.concat([Buffer.from([tag, ...(n < 128 ? [n] : n < 256 ? [0x81, n] : [0x82, n >> 8, n & 255])]), body]);
}

const hex = (text: string) => Buffer.from(text, "hex");
const sequence = (...parts: Uint8Array[]) => der(0x30, ...parts);
const oid = (encoded: string) => der(6, hex(encoded));
const extension = (id: string, value: Uint8Array) => sequence(oid(id), der(4, value));
const name = (commonName: string) => sequence(der(0x31, sequence(oid("550403"), der(0x0c, Buffer.from(commonName)))));
const time = (ms: number) => der(0x17, Buffer.from(`${new Date(ms).toISOString().replace(/\D/g, "").slice(2, 14)}Z`));
const dns = (host: string) => der(0x82, Buffer.from(host));
const uri = (text: string) => der(0x86, Buffer.from(text));

const ECDSA_SHA256 = sequence(oid("2a8648ce3d040302"));
const AUTHORITY = [extension("551d13", sequence(hex("0101ff"))), extension("551d0f", hex("03020106"))];
const SERVER_AND_CLIENT_USE = extension("551d25", sequence(oid("2b06010505070301"), oid("2b06010505070302")));
const LOOPBACK = [dns("localhost"), der(0x87, hex("7f000001"))];

/** The paths of a certificate and its key. */
export interface Identity {
  cert: string;
  key: string;
  fingerprint256: string;
}

interface Issued extends Identity {
  commonName: string;
  privateKey: KeyObject;
  /** This certificate and those above it, short of the root. */
  chain: string;
}

interface Form {
  daysLeft?: number;
  authority?: boolean;
  /** The old form with no extensions, which `openssl x509 -req` long made by default. */
  version1?: boolean;
}

/** Makes certificates in a temporary folder, which `using` removes. Runs on Deno, Node and Bun. */
export function makeCertificates() {
  const folder = mkdtempSync(join(tmpdir(), "dunnart-tls-"));
  let serial = 0;

  function save(file: string, text: string | Uint8Array): string {
    writeFileSync(join(folder, file), text, { mode: 0o600 });
    return join(folder, file);
  }

  /** With no issuer, makes a root authority. */
  function issue(commonName: string, issuer?: Issued, altNames: Uint8Array[] = [], form: Form = {}): Issued {
    const { daysLeft = 30, authority = !issuer, version1 = false } = form;
    const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const extensions = [
      ...(authority ? AUTHORITY : [SERVER_AND_CLIENT_USE]),
      ...(altNames.length > 0 ? [extension("551d11", sequence(...altNames))] : []),
    ];
    const body = sequence(
      version1 ? hex("") : der(0xa0, hex("020102")),
      der(2, Buffer.from([++serial])),
      ECDSA_SHA256,
      name(issuer?.commonName ?? commonName),
      sequence(time(Date.now() - 10 * DAY), time(Date.now() + daysLeft * DAY)),
      name(commonName),
      publicKey.export({ type: "spki", format: "der" }),
      version1 ? hex("") : der(0xa3, sequence(...extensions)),
    );
    const signed = sequence(
      body,
      ECDSA_SHA256,
      der(3, hex("00"), sign("sha256", body, issuer?.privateKey ?? privateKey)),
    );
    const lines = signed.toString("base64").match(/.{1,64}/g)!.join("\n");
    const pem = `-----BEGIN CERTIFICATE-----\n${lines}\n-----END CERTIFICATE-----\n`;
    const chain = issuer ? pem + issuer.chain : "";
    return {
      commonName,
      privateKey,
      chain,
      cert: save(`${serial}-${commonName}.pem`, chain || pem),
      key: save(`${serial}-${commonName}.key`, privateKey.export({ type: "pkcs8", format: "pem" })),
      fingerprint256: new X509Certificate(pem).fingerprint256,
    };
  }

  const password = "open sesame";
  const encrypted = (identity: Issued): Identity => ({
    ...identity,
    key: save(
      `${identity.commonName}.encrypted.key`,
      identity.privateKey.export({ type: "pkcs8", format: "pem", cipher: "aes-256-cbc", passphrase: password }),
    ),
  });

  const ca = issue("test-ca");
  const otherCa = issue("other-ca");
  const clientNames = [dns("client.test"), uri("spiffe://test/client")];
  const server = issue("test-server", ca, LOOPBACK);
  const client = issue("test-client", ca, clientNames);
  const remove = () => rmSync(folder, { recursive: true, force: true });

  return {
    folder,
    ca,
    otherCa,
    /** For `localhost` and 127.0.0.1. */
    server,
    /** `test-client`, also named `DNS:client.test` and `URI:spiffe://test/client`. */
    client,
    otherCaServer: issue("other-server", otherCa, LOOPBACK),
    otherCaClient: issue("other-client", otherCa, clientNames),
    expiredServer: issue("expired-server", ca, LOOPBACK, { daysLeft: -1 }),
    expiredClient: issue("expired-client", ca, clientNames, { daysLeft: -1 }),
    /** For `elsewhere.test` only. */
    wrongHostServer: issue("wrong-host", ca, [dns("elsewhere.test")]),
    /** Has one alternative name, which reads like two. */
    commaClient: issue("comma-client", ca, [uri("spiffe://test/a, DNS:admin.test")]),
    /** Makes another, for `localhost` and 127.0.0.1. With no issuer it is a root. */
    issue: (commonName: string, issuer?: Issued, form?: Form) => issue(commonName, issuer, LOOPBACK, form),
    password,
    encryptedServer: encrypted(server),
    encryptedClient: encrypted(client),

    /** The `ssl` section of a listener. `mutual` makes it require a client certificate from `ca`. */
    serverSsl({ identity = server, mutual = false }: { identity?: Identity; mutual?: boolean } = {}): SslOptions {
      return {
        serverKeyCertChainPath: identity.cert,
        serverPrivateKeyPath: identity.key,
        ...(mutual && { serverTrustCertCollectionPath: ca.cert }),
      };
    },
    /** The `ssl` section of a client that trusts `ca`, and presents `identity` if there is one. */
    clientSsl(identity?: Identity): SslOptions {
      return {
        clientTrustCertCollectionPath: ca.cert,
        ...(identity && { clientKeyCertChainPath: identity.cert, clientPrivateKeyPath: identity.key }),
      };
    },
    remove,
    [Symbol.dispose]: remove,
  };
}

export type Certificates = ReturnType<typeof makeCertificates>;
