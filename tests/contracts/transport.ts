import assert from "node:assert/strict";
import type { Transport } from "../../src/adapter.ts";
import { transportContract as contract } from "../../src/testing/mod.ts";
import { makeCertificates } from "../support/certificates.ts";
import { freePort } from "../support/wait.ts";
import { serve } from "../transport/support.ts";
import { runCases } from "./run.ts";

export interface NamedTransport {
  name: string;
  transport: Transport;
  /** Runs it under mutual TLS. */
  tls?: boolean;
  /** Parts of the contract that it cannot keep, each with the reason. */
  lacks?: Record<string, string>;
}

/** Runs the shipped suite of transports. */
export function transportContract({ name, transport, tls, lacks }: NamedTransport): void {
  const subject = { transport, freePort, skip: lacks };
  if (!tls) return runCases(name, contract(subject));

  const withTls = (run) => async () => {
    using made = makeCertificates();
    await run({ server: made.serverSsl({ mutual: true }), client: made.clientSsl(made.client) });
  };
  const secured = contract(subject).map((one, i) => ({
    ...one,
    run: withTls((tls) => contract({ ...subject, tls })[i].run()),
  }));
  runCases(name, secured);
  Deno.test(
    `${name}: each end knows the other's certificate`,
    withTls(async ({ server, client }) => {
      await using served = await serve(transport, { listen: { ssl: server }, clientSsl: client });
      const names = (await served.pair()).map(({ link }) => link.certificate?.commonName);
      assert.deepEqual(names, ["test-server", "test-client"]);
    }),
  );
}
