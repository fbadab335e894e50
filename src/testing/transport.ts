import type { SslOptions } from "../config/options.ts";
import type { Link, Transport } from "../ports/transport.ts";
import { ignore } from "../util/deferred.ts";
import { sleep } from "../util/time.ts";
import { equal, mentions, ok, rejection, sameBytes, until } from "./expect.ts";
import { addressOf, dialOptions, joined, MiB, pattern, Probe, type WatchedListener, watchListener } from "./links.ts";
import { type Case, cases, type ContractCase, suite, type SuiteOptions } from "./suite.ts";

/** A transport to test. The abilities that it may `skip` are `addresses`, `pause` and `bindErrors`. */
export interface TransportSubject extends SuiteOptions {
  /** It listens on 127.0.0.1 and dials itself. */
  readonly transport: Transport;
  /** Runs every case under mutual TLS. */
  readonly tls?: { readonly server: SslOptions; readonly client: SslOptions };
  /** Gives a port that nothing else will take while it is unused. Without it, the transport picks one. */
  readonly freePort?: () => number;
}

interface Rig {
  /** `start: false` leaves the links for the case to start. */
  serve(options?: { start?: boolean; port?: number }): Promise<WatchedListener>;
  connect(port: number, signal: AbortSignal): Promise<Link>;
  readonly subject: TransportSubject;
}

/** Runs once with the client as `one`, and once with the server. */
function eachWay(body: (one: Probe, other: Probe) => Promise<void>, options?: { start: boolean }): Case<Rig>["run"] {
  return async ({ serve }) => {
    const served = await serve(options);
    await body(...await served.pair());
    const [client, server] = await served.pair();
    await body(server, client);
  };
}

const ADDRESSES = cases<Rig>({
  async "each end knows the other's address"({ serve, subject }) {
    const served = await serve();
    const [{ link: client }, { link: server }] = await served.pair();
    equal(client.remoteAddress, `127.0.0.1:${served.port}`, "The client's remoteAddress");
    ok(/^127\.0\.0\.1:\d+$/.test(server.remoteAddress), `The server's remoteAddress is "${server.remoteAddress}"`);
    for (const { certificate } of [client, server]) {
      equal(!!certificate, !!subject.tls, "Whether there is a certificate");
    }
  },
}, "addresses");

const BYTES = cases<Rig>({
  "writes of every awkward size arrive exactly, from views at odd offsets": eachWay(async (one, other) => {
    for (const size of [1, 0, 125, 126, 127, 2048, 16384, 32768, 65535, 65536, MiB, MiB + 1]) {
      const [bytes, expected] = [pattern(size + 3, size).subarray(3), pattern(size + 3, size).subarray(3)];
      const before = other.size;
      one.link.write(bytes);
      sameBytes((await other.receive(before + size)).subarray(before), expected);
      ok(bytes.length === size && bytes.every((byte, i) => byte === expected[i]), "The writer's bytes were changed");
    }
  }),

  async "large and small writes that overlap in both directions arrive whole and in order"({ serve }) {
    const ends = await (await serve()).pair();
    const sent: Uint8Array[][] = [[], []];
    for (let i = 0; i < 3000; i++) {
      for (const side of [0, 1]) {
        const bytes = pattern(i % 1000 === 5 ? 5 * MiB + i : 1 + i * 37 % 900, i * 2 + side);
        sent[side].push(bytes);
        ends[side].link.write(bytes);
      }
      if (i % 700 === 699) await sleep(0);
    }
    for (const side of [0, 1]) {
      const expected = joined(sent[side]);
      sameBytes(await ends[1 - side].receive(expected.length), expected);
    }
  },

  async "links that are busy at once keep their bytes apart"({ serve }) {
    const served = await serve();
    const pairs = [];
    for (let i = 0; i < 8; i++) pairs.push(await served.pair());
    pairs.flat().forEach((end, i) => end.link.write(pattern(MiB / 2 + i, i)));
    for (const [i, end] of pairs.flatMap(([client, server]) => [server, client]).entries()) {
      sameBytes(await end.receive(MiB / 2 + i), pattern(MiB / 2 + i, i));
    }
  },

  "bytes and a close that came before start are not lost": eachWay(async (one, other) => {
    one.start().link.write(pattern(100_000));
    one.link.end();
    await sleep(30);
    other.start();
    equal(other.size + other.closes, 0, "Events from inside start");
    equal(await other.closed(), undefined, "The error of an orderly close");
    sameBytes(other.bytes, pattern(100_000));
    await one.closed();
  }, { start: false }),

  "drain follows any backlog, however small": eachWay(async (one, other) => {
    for (const size of [10, 4 * MiB]) {
      const drains = one.drains;
      one.link.write(pattern(size));
      if (one.link.backlog > 0) await until(() => one.drains > drains, "drain");
      equal(one.link.backlog, 0, "The backlog after drain");
    }
    await other.receive(10 + 4 * MiB);
  }),
});

const PAUSING = cases<Rig>({
  "a paused reader backs the writer up, and resuming drains it": eachWay(async (one, other) => {
    const block = pattern(MiB);
    other.link.pause();
    let blocks = 0;
    // However much the system buffers, it is soon full.
    while (one.link.backlog < 8 * MiB) {
      ok(++blocks < 200, "The backlog never grew");
      one.link.write(block);
      await sleep(0);
    }
    await sleep(30);
    ok(one.link.backlog > 0, "The backlog emptied while the reader was paused");
    ok(other.size <= MiB, `${other.size} bytes came while paused`);
    const drains = one.drains;
    other.link.resume();
    await until(() => other.size === blocks * MiB && one.drains > drains, "every byte, and drain");
    equal(one.link.backlog, 0, "The backlog after drain");
  }),

  "the backlog falls while one large write is being read": eachWay(async (one, other) => {
    let received = 0;
    const closed = new Promise((close) =>
      other.link.start({ data: (chunk) => (received += chunk.length) >= 8 * MiB && other.link.pause(), close })
    );
    one.start().link.write(new Uint8Array(48 * MiB));
    await until(() => received >= 8 * MiB && one.link.backlog <= 44 * MiB, "the backlog to fall");
    for (const { link } of [one, other]) link.destroy();
    await Promise.all([one.closed(), closed]);
  }, { start: false }),

  "destroy drops what is waiting, and does not wait for a peer that is not reading": eachWay(async (one, other) => {
    other.link.pause();
    const block = pattern(MiB);
    for (let i = 0; i < 64; i++) one.link.write(block);
    one.link.end();
    one.link.destroy();
    equal(one.closes, 0, "Events from inside destroy");
    equal(await one.closed(), undefined, "The error of a destroyed link");
    equal(one.link.backlog, 0, "The backlog after destroy");
    other.link.resume();
    await other.closed();
    ok(other.size < 64 * MiB, "Everything was sent in spite of destroy");
  }),
}, "pause");

const CLOSING = cases<Rig>({
  "end sends what is waiting, even while the peer is still writing, and nothing later": eachWay(async (one, other) => {
    one.link.write(pattern(8 * MiB));
    one.link.end();
    one.link.write(pattern(10));
    one.link.end();
    other.link.write(pattern(MiB));
    equal(one.closes, 0, "Events from inside end");
    await other.closed();
    await one.closed();
    sameBytes(other.bytes, pattern(8 * MiB));
    equal(one.size, 0, "Bytes delivered after end");
  }),

  "destroy closes both ends once, and a closed link ignores every method": eachWay(async (one, other) => {
    one.link.destroy();
    await one.closed();
    await other.closed();
    for (const { link } of [one, other]) {
      link.write(pattern(10));
      link.pause();
      link.resume();
      link.end();
      link.destroy();
      equal(link.backlog, 0, "The backlog of a closed link");
    }
  }),

  "a reader that throws loses only its link": eachWay(async (one, other) => {
    const closed = new Promise((close) => other.link.start({ data: () => ok(false, "bad frame"), close }));
    one.start().link.write(pattern(10));
    mentions(await closed, "bad frame");
    await one.closed();
  }, { start: false }),

  async "aborting a dial rejects it with the reason, and leaves no link open"({ serve, connect }) {
    const served = await serve();
    const reason = new Error("no longer wanted");
    equal(await rejection(connect(served.port, AbortSignal.abort(reason)), "An aborted dial"), reason, "Its error");
    const controller = new AbortController();
    const dial = connect(served.port, controller.signal);
    controller.abort(reason);
    equal(await rejection(dial, "An aborted dial"), reason, "Its error");
    // One that is dialled later shows that the listener has seen all that it will.
    await served.pair();
    await until(() => served.accepted.filter(({ closes }) => closes === 0).length <= 1, "aborted links to close");
  },

  async "aborting after a dial has no effect on its link"({ serve, connect }) {
    const served = await serve();
    const controller = new AbortController();
    const link = await connect(served.port, controller.signal);
    const closed = new Promise((close) => link.start({ data: ignore, close }));
    controller.abort();
    link.write(pattern(10));
    await until(() => served.accepted[0]?.size === 10, "10 bytes");
    link.destroy();
    await closed;
  },
});

const BINDING = cases<Rig>({
  async "closing a listener frees its port and leaves its links working"({ serve, subject }) {
    const served = await serve({ port: subject.freePort?.() });
    const [client, server] = await served.pair();
    await served.listener.close();
    mentions(await rejection(served.dial(), "A dial to a closed port"), `127.0.0.1:${served.port}`, "refused");
    equal((await serve({ port: served.port })).port, served.port, "The next listener's port");
    client.link.write(pattern(10));
    sameBytes(await server.receive(10), pattern(10));
  },

  async "a port in use is an error that says so"({ serve }) {
    const { port } = await serve();
    mentions(await rejection(serve({ port }), "A second listener"), `${port}`, "in use");
  },
}, "bindErrors");

/** The contract of the `Transport` port. */
export function transportContract(subject: TransportSubject): ContractCase[] {
  const { transport, tls } = subject;
  return suite<Rig>([...ADDRESSES, ...BYTES, ...PAUSING, ...CLOSING, ...BINDING], subject, (defer) => ({
    subject,
    connect: (port, signal) => transport.connect(addressOf(port, { tls: !!tls }), dialOptions(tls?.client, signal)),
    async serve({ start = true, port = 0 } = {}) {
      const watch = (link: Link): Probe => start ? new Probe(link).start() : new Probe(link);
      const setup = { listen: { port, ssl: tls?.server }, clientSsl: tls?.client, watch };
      const served = await watchListener(transport, setup);
      defer(() => served.close(start));
      return served;
    },
  }));
}
