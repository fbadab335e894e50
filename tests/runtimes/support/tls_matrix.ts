import assert from "node:assert/strict";
import type { ReferenceSettings, SslOptions } from "@dunnart/rpc";
import type { Certificates } from "../../support/certificates.ts";
import { type Client, TOKEN } from "../programs/contract.ts";
import { protocolOf, type Provider, type Trial } from "./peers.ts";

/** Each of these listeners requires a client certificate and a token. */
export function tlsListeners(certs: Certificates) {
  const presenting = (identity = certs.server) => certs.serverSsl({ identity, mutual: true });
  return {
    right: presenting(),
    otherCa: presenting(certs.otherCaServer),
    expired: presenting(certs.expiredServer),
    wrongHost: presenting(certs.wrongHostServer),
  };
}

interface Attempt {
  listener?: keyof ReturnType<typeof tlsListeners>;
  /** Undefined for plain text. */
  ssl: SslOptions | undefined;
  reference?: ReferenceSettings;
  /** What the error must say. Undefined for the one client that gets in. */
  error?: RegExp;
}

function attempts(certs: Certificates): Record<string, Attempt> {
  const right = certs.clientSsl(certs.client);
  return {
    "the right client gets in, with its identity": { ssl: right },
    "no client certificate": { ssl: certs.clientSsl(), error: /certificate/ },
    "a client certificate from another CA": { ssl: certs.clientSsl(certs.otherCaClient), error: /certificate/ },
    "an expired client certificate": { ssl: certs.clientSsl(certs.expiredClient), error: /certificate/ },
    "a server certificate from another CA": { listener: "otherCa", ssl: right, error: /clientTrustCertCollectionPath/ },
    "an expired server certificate": { listener: "expired", ssl: right, error: /expired/ },
    "a wrong host name": { listener: "wrongHost", ssl: right, error: /clientServerName/ },
    "plain text": { ssl: undefined, reference: { sslEnabled: false }, error: /TLS|sslEnabled/ },
    "a wrong token": { ssl: right, reference: { token: "the-wrong-token" }, error: /token/ },
  };
}

/** `witness` is a plain connection to the same process, which tells whether a handler ran. */
export function tlsTrials(provider: Provider, certs: Certificates, witness: Client): Trial[] {
  return Object.entries(attempts(certs)).flatMap(([name, { listener = "right", ssl, reference, error: reason }]) =>
    provider.tls[listener].map((address): Trial => {
      const protocol = protocolOf(address);
      const url = ssl ? address : `${protocol}://${new URL(address).host}`;
      const id = crypto.randomUUID();
      return {
        name: `${provider.runtime} on ${protocol}: ${name}`,
        job: {
          kind: "whoami",
          id,
          protocol,
          provider: provider.runtime,
          ssl,
          reference: { url, token: TOKEN, ...reference },
        },
        async judge({ answer, error }) {
          if (reason) {
            assert.match(error?.message ?? "The call succeeded", reason);
            assert.doesNotMatch(error!.message, /the-(right|wrong)-token/);
          } else {
            const names = ["test-client", "DNS:client.test", "URI:spiffe://test/client", certs.client.fingerprint256];
            assert.deepEqual(answer?.names ?? error, names);
          }
          assert.deepEqual(await witness.seen(id), reason ? [] : ["ran"]);
        },
      };
    })
  );
}
