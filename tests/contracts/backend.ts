/** Runs the shipped suites of registries and centres against a real server, with a relay in front of each client. */

import type { Adapter } from "../../mod.ts";
import type { Host } from "../../src/ports/host.ts";
import { observedHost } from "../../src/testing/backend.ts";
import type { BackendSubject, ContractCase } from "../../src/testing/mod.ts";
import { relay } from "../support/nats_relay.ts";

export { AWKWARD_NAMES } from "../../src/testing/backend.ts";

/** An adapter and the real server behind it. */
export interface Backend {
  /** Begins the name of each test. */
  readonly name: string;
  readonly adapter: Adapter;
  /** The scheme that selects it. */
  readonly protocol: string;
  /** Gives a server on loopback for one whole suite. The cases keep apart by using names of their own. */
  start(): Promise<{ readonly port: number } & AsyncDisposable>;
  /** The shortest lease that is safe on a busy machine. */
  readonly session: number;
  /** Added to the settings of everything that is opened. */
  readonly settings?: Readonly<Record<string, unknown>>;
  /** Cases that cannot apply, by name, each with the reason. */
  readonly skip?: Readonly<Record<string, string>>;
}

/** As much of an application as a backend or feature needs. It keeps the warnings and the `registry` events. */
export function testHost(name?: string) {
  const { host, ...observed } = observedHost(name);
  const empty = { registries: [], services: new Set(), references: new Set(), pools: [], feature: () => undefined };
  return { host: { ...host, ...empty } as Host, ...observed };
}

export function runSuite(backend: Backend, title: string, contract: (subject: BackendSubject) => ContractCase[]): void {
  const { adapter, protocol, session, settings, skip } = backend;
  Deno.test(`${backend.name}: ${title} contract`, async (t) => {
    await using server = await backend.start();
    function access() {
      const { port, cut, mend, [Symbol.asyncDispose]: close } = relay(server.port);
      return { options: { ...settings, address: `${protocol}://127.0.0.1:${port}` }, cut, mend, close };
    }
    for (const { name, skip: reason, run } of contract({ adapter, session, skip, access })) {
      await t.step({ name, ignore: reason !== undefined, fn: run });
    }
  });
}
