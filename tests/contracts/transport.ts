import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import type { Transport } from "../../src/ports/transport.ts";
import { type Certificates, makeCertificates } from "../support/certificates.ts";
import { eventually, freePort, sleep } from "../support/wait.ts";
import { addressOf, dialOptions, listenOptions, MiB, pattern, type Probe, serve } from "../transport/support.ts";

export interface TransportSubject {
  name: string;
  transport: Transport;
  /** Runs it under mutual TLS. */
  tls?: boolean;
  /** Parts of the contract that it cannot keep, each with the reason. */
  lacks?: { pause?: string; bindErrors?: string };
}

type Served = Awaited<ReturnType<typeof serve>>;

/** What every `Transport` must do. */
export function transportContract({ name, transport, tls, lacks = {} }: TransportSubject): void {
  const setupWith = (certificates?: Certificates) => ({
    listen: { ssl: certificates?.serverSsl({ mutual: true }) },
    clientSsl: certificates?.clientSsl(certificates.client),
  });

  function test(
    title: string,
    body: (served: Served, setup: ReturnType<typeof setupWith>) => Promise<void>,
    { start = true, skip }: { start?: boolean; skip?: string } = {},
  ): void {
    Deno.test({
      name: `${name}: ${title}${skip ? ` (${skip})` : ""}`,
      ignore: skip !== undefined,
      async fn() {
        using certificates = tls ? makeCertificates() : undefined;
        const setup = setupWith(certificates);
        await using served = await serve(transport, { ...setup, start });
        await body(served, setup);
      },
    });
  }

  /** Runs once with the client as `one`, and once with the server. */
  function eachWay(
    title: string,
    body: (one: Probe, other: Probe) => Promise<void>,
    options?: Parameters<typeof test>[2],
  ) {
    test(title, async (served) => {
      await body(...await served.pair());
      const [client, server] = await served.pair();
      await body(server, client);
    }, options);
  }

  test("each end knows the other's address", async (served) => {
    const [client, server] = await served.pair();
    assert.equal(client.link.remoteAddress, `127.0.0.1:${served.port}`);
    assert.match(server.link.remoteAddress, /^127\.0\.0\.1:\d+$/);
    assert.equal(server.link.certificate?.commonName, tls ? "test-client" : undefined);
    assert.equal(client.link.certificate?.commonName, tls ? "test-server" : undefined);
  });

  eachWay("writes of every awkward size arrive exactly, from views at odd offsets", async (one, other) => {
    for (const size of [1, 0, 125, 126, 127, 2048, 16384, 32768, 65535, 65536, MiB, MiB + 1]) {
      const bytes = pattern(size + 3, size).subarray(3);
      const before = other.size;
      one.link.write(bytes);
      assert.ok((await other.receive(before + size)).subarray(before).equals(pattern(size + 3, size).subarray(3)));
      assert.ok(Buffer.from(bytes).equals(pattern(size + 3, size).subarray(3)), "the writer's bytes are untouched");
    }
  });

  test("large and small writes that overlap in both directions arrive whole and in order", async (served) => {
    const ends = await served.pair();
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
      const expected = Buffer.concat(sent[side]);
      assert.ok((await ends[1 - side].receive(expected.length)).equals(expected));
    }
  });

  test("links that are busy at once keep their bytes apart", async (served) => {
    const pairs = [];
    for (let i = 0; i < 8; i++) pairs.push(await served.pair());
    pairs.flat().forEach((end, i) => end.link.write(pattern(MiB / 2 + i, i)));
    for (const [i, end] of pairs.flatMap(([client, server]) => [server, client]).entries()) {
      assert.ok((await end.receive(MiB / 2 + i)).equals(pattern(MiB / 2 + i, i)));
    }
  });

  eachWay("bytes and a close that came before start are not lost", async (one, other) => {
    one.start().link.write(pattern(100_000));
    one.link.end();
    await sleep(30);
    other.start();
    assert.equal(other.size + other.closes, 0, "no event comes from inside start");
    assert.equal(await other.closed(), undefined);
    assert.ok(other.bytes.equals(pattern(100_000)));
    await one.closed();
  }, { start: false });

  eachWay("a paused reader backs the writer up, and resuming drains it", async (one, other) => {
    const block = pattern(MiB);
    other.link.pause();
    let blocks = 0;
    // However much the system buffers, it is soon full.
    while (one.link.backlog < 8 * MiB) {
      assert.ok(++blocks < 200, "the backlog never grew");
      one.link.write(block);
      await sleep(0);
    }
    await sleep(30);
    assert.ok(one.link.backlog > 0);
    assert.ok(other.size <= MiB, `${other.size} bytes came while paused`);
    const drains = one.drains;
    other.link.resume();
    await eventually(() => other.size === blocks * MiB && one.drains > drains);
    assert.equal(one.link.backlog, 0);
  }, { skip: lacks.pause });

  eachWay("the backlog falls while one large write is being read", async (one, other) => {
    let received = 0;
    const closed = new Promise((close) =>
      other.link.start({ data: (chunk) => (received += chunk.length) >= 8 * MiB && other.link.pause(), close })
    );
    one.start().link.write(new Uint8Array(48 * MiB));
    await eventually(() => received >= 8 * MiB && one.link.backlog <= 44 * MiB);
    for (const { link } of [one, other]) link.destroy();
    await Promise.all([one.closed(), closed]);
  }, { start: false, skip: lacks.pause });

  eachWay("drain follows any backlog, however small", async (one, other) => {
    for (const size of [10, 4 * MiB]) {
      const drains = one.drains;
      one.link.write(pattern(size));
      if (one.link.backlog > 0) await eventually(() => one.drains > drains);
      assert.equal(one.link.backlog, 0);
    }
    await other.receive(10 + 4 * MiB);
  });

  eachWay("end sends what is waiting, even while the peer is still writing, and nothing later", async (one, other) => {
    one.link.write(pattern(8 * MiB));
    one.link.end();
    one.link.write(pattern(10));
    one.link.end();
    other.link.write(pattern(MiB));
    assert.equal(one.closes, 0, "no event comes from inside end");
    await other.closed();
    await one.closed();
    assert.ok(other.bytes.equals(pattern(8 * MiB)));
    assert.equal(one.size, 0);
  });

  eachWay("destroy drops what is waiting, and does not wait for a peer that is not reading", async (one, other) => {
    other.link.pause();
    const block = pattern(MiB);
    for (let i = 0; i < 64; i++) one.link.write(block);
    one.link.end();
    one.link.destroy();
    assert.equal(one.closes, 0, "no event comes from inside destroy");
    assert.equal(await one.closed(), undefined);
    assert.equal(one.link.backlog, 0);
    other.link.resume();
    await other.closed();
    assert.ok(other.size < 64 * MiB);
  }, { skip: lacks.pause });

  eachWay("destroy closes both ends once, and a closed link ignores every method", async (one, other) => {
    one.link.destroy();
    await one.closed();
    await other.closed();
    for (const { link } of [one, other]) {
      link.write(pattern(10));
      link.pause();
      link.resume();
      link.end();
      link.destroy();
      assert.equal(link.backlog, 0);
    }
  });

  eachWay("a reader that throws loses only its link", async (one, other) => {
    const closed = new Promise((close) => other.link.start({ data: () => assert.fail("bad frame"), close }));
    one.start().link.write(pattern(10));
    assert.match(String(await closed), /bad frame/);
    await one.closed();
  }, { start: false });

  test("aborting a dial rejects it with the reason, and leaves no link open", async (served, { clientSsl }) => {
    const address = addressOf(served.port, { tls });
    const reason = new Error("no longer wanted");
    await assert.rejects(transport.connect(address, dialOptions(clientSsl, AbortSignal.abort(reason))), reason);
    const controller = new AbortController();
    const dial = transport.connect(address, dialOptions(clientSsl, controller.signal));
    controller.abort(reason);
    await assert.rejects(dial, reason);
    const [, witness] = await served.pair();
    await eventually(() => served.accepted.filter((probe) => probe.closes === 0).length <= 1);
    witness.link.destroy();
  });

  test("aborting after a dial has no effect on its link", async (served, { clientSsl }) => {
    const controller = new AbortController();
    const link = await transport.connect(addressOf(served.port, { tls }), dialOptions(clientSsl, controller.signal));
    const closed = new Promise((close) => link.start({ data() {}, close }));
    controller.abort();
    link.write(pattern(10));
    await eventually(() => served.accepted[0].size === 10);
    link.destroy();
    await closed;
  });

  test("closing a listener frees its port and leaves its links working", async (_, { listen, clientSsl }) => {
    await using served = await serve(transport, { listen: { ...listen, port: freePort() }, clientSsl });
    const [client, server] = await served.pair();
    await served.listener.close();
    await assert.rejects(served.dial(), /Cannot connect to .*127\.0\.0\.1:\d+: connection refused/);
    await using successor = await serve(transport, { listen: { ...listen, port: served.port } });
    assert.equal(successor.port, served.port);
    client.link.write(pattern(10));
    assert.equal((await server.receive(10)).length, 10);
  }, { skip: lacks.bindErrors });

  test("a port in use is an error that says so", async (served, { listen }) => {
    await assert.rejects(
      transport.listen(listenOptions({ ...listen, port: served.port }), () => {}),
      new RegExp(`Cannot listen on .*${served.port}: the port is in use`),
    );
  }, { skip: lacks.bindErrors });
}
