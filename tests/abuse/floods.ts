/** Peers whose every message is well-formed, but who send too many or read too few. */

import assert from "node:assert/strict";
import { eventually } from "../support/wait.ts";
import * as dubbo from "../dubbo/raw.ts";
import { frame, T } from "../support/raw_peer.ts";
import { LIMITS, MiB, type ProtocolName } from "./contract.ts";
import { DIALECTS, join, KIND, nativeCall, nextId, times } from "./requests.ts";
import { NOISE, type Scene } from "./scene.ts";

/** More than a connection may have running. */
const FLOOD = LIMITS.maxCalls + 200;
/** A flood of these is several times what a connection may hold. */
const REPLY = MiB / 4;
/** The 32 MiB that one connection may hold, its send window, a burst of replies, and the calls themselves. */
const MOST = 72 * MiB;
/** There the limit is for the whole server. */
const MOST_OVER_HTTP = 256 * MiB;

export async function floodWithCalls(t: Deno.TestContext, scene: Scene, protocol: ProtocolName) {
  const { call, encode, objects, zeroes } = DIALECTS[protocol];

  await scene.step(t, "small calls for large replies, never read", async () => {
    const peer = await scene.connect();
    peer.link.pause();
    // After a large message the provider reads in large pieces, so that the whole flood comes in one.
    const large = call("ignore", encode("x".repeat(40_000)));
    await scene.plateaus(MOST, () => peer.send(large, times(FLOOD, () => call("bytes", encode(REPLY)))));
    await scene.servesOthers();
  });

  await scene.step(t, "one-way calls that do not end", async () => {
    const peer = await scene.connect();
    const { holding } = await scene.plateaus(MOST, async () => {
      peer.send(times(FLOOD, () => call("hold", encode(1), true)));
      await scene.holds(LIMITS.maxCalls);
    });
    assert.equal(holding, LIMITS.maxCalls);
  });

  const bulky: [string, Uint8Array][] = [["numbers", zeroes(500_000)]];
  // Collecting the millions of objects that http lets in would take most of this suite's time.
  if (protocol !== "http") bulky.push(["objects", objects(100_000)]);
  for (const [what, argument] of bulky) {
    await scene.step(t, `arguments of many ${what}, which take far more room once decoded`, async () => {
      let peer = await scene.connect();
      await scene.plateaus(protocol === "http" ? MOST_OVER_HTTP : MOST, async () => {
        // A request that is refused before its body has been read costs its connection.
        if (protocol === "http") peer = await scene.connect();
        peer.heard = "";
        peer.send(times(protocol === "http" ? 22 : 10, () => call("hold", argument, protocol === "http")));
        await peer.hears(/calls hold over/);
      });
      await scene.servesOthers();
    });
  }

  // An HTTP connection has one request in hand at a time, and no pings or cancellations.
  if (protocol === "http") return;

  await scene.step(t, "large replies that are all ready at once, never read", async () => {
    const peer = await scene.connect();
    peer.link.pause();
    peer.send(times(LIMITS.maxCalls, () => call("bytesLater", encode(REPLY))));
    await scene.holds(LIMITS.maxCalls);
    await scene.watcher.release();
    await scene.plateaus(MOST, () => peer.send(times(FLOOD, () => call("bytesLater", encode(REPLY)))));
    await scene.servesOthers();
  });

  await scene.step(t, "calls that are cancelled while their handlers go on", async () => {
    const peer = await scene.connect();
    const cancel = (id: number) =>
      protocol === "dubbo" ? dubbo.frame(0xa2, BigInt(id), dubbo.values("C")) : frame({ type: T.CANCEL, id });
    const { holding } = await scene.plateaus(MOST, async () => {
      const first = nextId() + 1;
      peer.send(times(FLOOD, () => call("hold", encode(1))));
      await scene.holds(LIMITS.maxCalls);
      peer.send(times(FLOOD, (i) => cancel(first + i)));
    });
    assert.equal(holding, LIMITS.maxCalls);
    await scene.servesOthers();
  });

  await scene.step(t, "pings whose answers are never read", async () => {
    const peer = await scene.connect();
    const ping = protocol === "dubbo" ? dubbo.frame(dubbo.HEARTBEAT, 1n, dubbo.NULL) : frame({ type: T.PING });
    const pings = join(...new Array(32).fill(times(50_000, () => ping)));
    peer.link.pause();
    await scene.plateaus(MOST, () => peer.link.write(pings));
    await scene.servesOthers();
  });
}

/** What only the native protocol has. */
export async function floodWithStreams(t: Deno.TestContext, scene: Scene) {
  const { encode } = DIALECTS.tcp;

  await scene.step(t, "routes defined over and over", async () => {
    const peer = await scene.connect();
    const value = ["s".repeat(2000), "", "", "m"];
    await scene.plateaus(
      2 * NOISE,
      () => peer.send(times(4096, (i) => frame({ type: T.ROUTE, route: i % 1024, value }))),
    );
    assert.ok(!peer.closed);
  });

  await scene.step(t, "endless credit for many streams that are never read", async () => {
    const peer = await scene.connect();
    const ids = Array.from({ length: LIMITS.maxCalls }, nextId);
    peer.send(times(ids.length, (i) => nativeCall("source", encode([REPLY]), KIND.serverStream, ids[i])));
    await scene.settled();
    peer.link.pause();
    const credit = times(ids.length, (i) => frame({ type: T.CREDIT, id: ids[i], route: 65535, extra: 2 ** 32 - 1 }));
    await scene.plateaus(MOST, () => peer.send(credit));
    await scene.servesOthers();
  });

  await scene.step(t, "stream items far past their credit", async () => {
    const peer = await scene.connect();
    const id = nextId();
    peer.send(nativeCall("sink", encode([]), KIND.clientStream, id));
    await scene.settled();
    peer.send(times(200, () => frame({ type: T.ITEM, id, value: new Uint8Array(65536) })));
    await peer.hears(/without credit/);
    await eventually(() => peer.closed);
    assert.ok((await scene.settled()).live < NOISE);
  });

  await scene.step(t, "many streams, each filled to its credit", async () => {
    const peer = await scene.connect();
    const body = encode(new Uint8Array(MiB));
    await scene.plateaus(MOST, async () => {
      const ids = Array.from({ length: 48 }, nextId);
      peer.send(times(ids.length, (i) => nativeCall("sink", encode([]), KIND.clientStream, ids[i])));
      await scene.settled();
      for (const id of ids) peer.send(frame({ type: T.ITEM, id, value: 0 }), frame({ type: T.ITEM, id, body }));
    });
    await peer.hears(/running calls hold over/);
    await scene.servesOthers();
  });
}
