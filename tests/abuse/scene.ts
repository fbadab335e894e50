import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { webSocketTransport } from "../../adapters/platform/websocket/server_runtimes.ts";
import { Bootstrap, ReferenceConfig } from "../../mod.ts";
import type { Link } from "../../src/ports/transport.ts";
import { spawnDeno } from "../support/process.ts";
import { eventually, sleep } from "../support/wait.ts";
import { MiB, type ProtocolName, Target, type Vitals } from "./contract.ts";
import { OPENING } from "./requests.ts";

const PATIENT = 120_000;
/** What memory may move by and still count as level. */
export const NOISE = 3 * MiB;

/** Writes whatever it is given, and answers nothing. It keeps the last of what it reads, as text. */
export class Peer {
  heard = "";
  closed = false;
  readonly link: Link;

  constructor(link: Link) {
    this.link = link;
    link.start({
      data: (chunk) => this.heard = this.heard.slice(-65536) + Buffer.from(chunk.subarray(-65536)).toString("latin1"),
      close: () => this.closed = true,
    });
  }

  send(...parts: Uint8Array[]): void {
    this.link.write(Buffer.concat(parts));
  }

  async hears(pattern: RegExp, what = "The peer"): Promise<void> {
    await eventually(() => this.closed || pattern.test(this.heard), PATIENT).catch(() => {});
    assert.match(this.heard, pattern, `${what}: expected ${pattern}, heard ${this.heard.slice(-1000)}`);
  }
}

export type Scene = Awaited<ReturnType<typeof startScene>>;

/** A provider process under a memory cap, and a well-behaved consumer of it. */
export async function startScene(protocol: ProtocolName) {
  await using starting = new AsyncDisposableStack();
  const child = starting.use(spawnDeno(
    ["--allow-net", "--v8-flags=--expose-gc,--max-old-space-size=320", "tests/abuse/provider.ts", protocol],
  ));
  const [, url, watchUrl] = await child.waitFor(/serving (\S+) (\S+)\n/);
  const app = starting.use(await new Bootstrap().use(tcp(), websocket(), dubbo(), http()).start());
  const refer = (url: string) =>
    new ReferenceConfig({ interface: Target, url, timeout: PATIENT, connectTimeout: PATIENT }).get(app);
  const [neighbour, watcher] = [await refer(url), await refer(watchUrl)];
  const peers: Peer[] = [];
  let baseline = await watcher.live();

  let exited = false;
  child.exited.then(() => exited = true);

  /** Like `eventually`, but fails at once if the provider has died. */
  async function until<T>(check: () => T | Promise<T>): Promise<T> {
    const result = await eventually(() => exited || check(), PATIENT);
    assert.ok(!exited, `The provider died: ${child.printed.stderr}`);
    return result as T;
  }

  async function hangUp() {
    for (const { link } of peers) link.destroy();
    await eventually(() => peers.every(({ closed }) => closed));
    peers.length = 0;
  }
  starting.defer(hangUp);
  const running = starting.move();

  const scene = {
    watcher,
    holds: (count: number) => until(async () => (await watcher.vitals()).holding >= count),

    /** A new connection, past its handshake. */
    async connect(): Promise<Peer> {
      const address = { protocol, host: "127.0.0.1", port: Number(new URL(url).port), path: "", tls: false };
      const transport = protocol === "ws" ? webSocketTransport : socketTransport;
      const peer = new Peer(await transport.connect(address, { signal: new AbortController().signal, ssl: {} }));
      peers.push(peer);
      if (protocol === "tcp" || protocol === "ws") {
        peer.send(OPENING.hello);
        await peer.hears(/maxCalls/);
        peer.send(OPENING.routes);
      }
      return peer;
    },

    async servesOthers() {
      assert.equal(await neighbour.ignore(1), "accepted");
    },

    /** Waits until the provider has done all that it will do. `live` counts from the start of the step. */
    async settled(): Promise<Vitals & { live: number }> {
      const state = async () => `${(await watcher.vitals()).begun} ${peers.map(({ link }) => link.backlog)}`;
      return await until(async () => {
        const before = await state();
        await sleep(30);
        assert.equal(await state(), before);
        const live = await watcher.live();
        await sleep(10);
        assert.ok(Math.abs(await watcher.live() - live) < MiB / 8 && await state() === before, "It never settled");
        return { ...await watcher.vitals(), live: live - baseline };
      });
    },

    /** One `wave` must fill whatever can be filled: two more may add nothing, and the whole must be under `most`. */
    async plateaus(most: number, wave: () => unknown): Promise<Vitals> {
      await wave();
      const first = await scene.settled();
      await wave();
      await wave();
      const last = await scene.settled();
      const levels = [first, last].map(({ live }) => (live / MiB).toFixed(1)).join(" MiB, then ");
      assert.ok(Math.max(first.live, last.live) < most && last.live < first.live + NOISE, `It held ${levels} MiB`);
      return last;
    },

    /** Runs one abuse. Afterwards the provider must give the memory back, and serve others. */
    step: (t: Deno.TestContext, name: string, abuse: () => Promise<unknown>) =>
      t.step(name, async () => {
        try {
          await abuse();
        } finally {
          await hangUp();
          baseline = await until(async () => {
            await watcher.release();
            const { begun } = await watcher.vitals();
            await sleep(20);
            assert.deepEqual(await watcher.vitals(), { begun, holding: 0, polluted: false });
            const live = await watcher.live();
            assert.ok(live < baseline + 4 * NOISE, `It kept ${live - baseline} bytes`);
            return live;
          });
        }
        await scene.servesOthers();
      }),

    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
  return scene;
}
