/** Messages that must be refused. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { LIMITS, type ProtocolName } from "./contract.ts";
import { DIALECTS, httpHead, join, repeat, uint32 } from "./requests.ts";
import { NOISE, type Scene } from "./scene.ts";

type Case = [what: string, argument: Uint8Array, refusal: RegExp, method?: string];

const text = (content: string) => Buffer.from(content);
const POLLUTED = text("polluted");

const CBOR: Case[] = [
  ["truncation", join("83 01 02"), /cut short/],
  ["an open list that ends inside a length", join("9f 78"), /cut short/],
  ["a long list that ends inside a length", join("9b ffffffffffffffff 59 00"), /cut short/],
  ["a false length", join("9a ffffffff 00"), /cut short/],
  ["false lengths within each other", repeat("9a 00100000", 60), /cut short/],
  ["deep nesting", repeat("81", 1e6), /nested too deeply/],
  ["a __proto__ key", join("a1 69", text("__proto__"), "a1 68", POLLUTED, "f5"), /key __proto__/],
  ["a __proto__ key spelled by an array", join("a1 81 69", text("__proto__"), "a0"), /key that is not text/],
  ["a reference cycle", join("d81c 81 d81d 00"), /tag 28/],
  ["a table of packed values", join("d833 84 816161 80 80 e0"), /tag 51/],
  ["two million objects", join("9a", uint32(2e6), repeat("a0", 2e6)), /too many objects/],
  ["a hundred thousand stack traces", join("9a", uint32(1e5), repeat("d81b 80", 1e5)), /too many objects/],
  ["a bigint of a megabyte", join("c2 5a", uint32(1e6), repeat("ff", 1e6)), /bigint of over/],
];

/** Forty lists, each of which holds the one before it twice. */
const DOUBLING = join(
  "57 78",
  ...Array.from({ length: 40 }, (_, i) => `7a ${`51 ${(0x91 + i).toString(16)}`.repeat(2)}`),
  "5a",
);

const HESSIAN: Case[] = [
  ["truncation", join("53 ffff 61"), /ends too soon|cut short/],
  ["a false length", join("58 49 7fffffff 90"), /a length in it is false/],
  ["deep nesting", repeat("57", 1e6), /nested/],
  // A Java map may have this key, so it becomes an ordinary property. Every step ends by looking for pollution.
  ["a __proto__ key", join("48 09", text("__proto__"), "48 08", POLLUTED, "54 5a 5a"), /accepted/],
  ["a reference to nothing", join("79 51 9f"), /never held/],
  // Java sends cyclic graphs, so a method with no schema takes them.
  ["a reference cycle", join("79 51 90"), /accepted/],
  ["a reference cycle for a schema", join("79 51 90"), /itself|cycl/, "check"],
  ["references that double forty times", DOUBLING, /expand/],
  ["two million objects", join("57", repeat("78", 2e6), "5a"), /holds over \d+ objects/],
];

const JSON_TEXT: Case[] = [
  ["truncation", text('{"a":[1,'), /Cannot decode|not JSON/],
  ["deep nesting", text("[".repeat(1e6)), /nested/],
  ["a __proto__ key", text('{"__proto__":{"polluted":true}}'), /__proto__/],
  ["an escaped __proto__ key", text('{"\\u005f_proto__":{"polluted":true}}'), /__proto__/],
  ["a number of a million digits", text("9".repeat(1e6)), /digits/],
];

function requestsFor(protocol: ProtocolName): Case[] {
  const cases = protocol === "dubbo" ? HESSIAN : protocol === "http" ? JSON_TEXT : CBOR;
  const requests = cases.map(([what, argument, refusal, method = "ignore"]): Case => {
    return [what, DIALECTS[protocol].call(method, argument), refusal];
  });
  if (protocol !== "http") return requests;
  return requests.concat(CBOR.map(([what, argument, refusal]): Case => {
    const body = join("82 81", argument, /cut short/.test(refusal.source) ? "" : "a0");
    return [`CBOR with ${what}`, join(httpHead("ignore", body.length, "application/cbor"), body), refusal];
  }));
}

export async function sendBadInputs(t: Deno.TestContext, scene: Scene, protocol: ProtocolName) {
  const { call, claim, encode } = DIALECTS[protocol];

  await scene.step(
    t,
    "hostile values are refused or made harmless, and cost not even their own connection",
    async () => {
      const peer = await scene.connect();
      for (const [what, request, refusal] of requestsFor(protocol)) {
        peer.heard = "";
        peer.send(request, call("ignore", encode(1)));
        // The two replies may come apart and in either order, and neither may be left over for the next case.
        const replies = [refusal, refusal.source === "accepted" ? /accepted[^]*accepted/ : /accepted/];
        await Promise.all([scene.servesOthers(), ...replies.map((reply) => peer.hears(reply, what))]);
      }
    },
  );

  await scene.step(t, "a length over the limit is refused before its body comes", async () => {
    const peer = await scene.connect();
    peer.send(claim(2 ** 31 - 1));
    await peer.hears(/(over|larger than) the limit/);
  });

  await scene.step(t, "a length that is claimed and then trickled reserves next to nothing", async () => {
    const peers = await Promise.all(Array.from({ length: 40 }, scene.connect));
    for (const peer of peers) peer.send(claim(LIMITS.payload));
    await scene.plateaus(2 * NOISE, async () => {
      for (let i = 0; i < 10; i++) {
        for (const peer of peers) peer.send(join("20"));
        await scene.servesOthers();
      }
    });
  });

  await scene.step(t, "requests cut short by a disconnect leave nothing behind", async () => {
    for (let i = 0; i < 20; i++) {
      const peer = await scene.connect();
      peer.send(claim(LIMITS.payload), Buffer.alloc(LIMITS.payload - 1, 0x20));
      peer.link.end();
    }
    assert.ok((await scene.settled()).live < 2 * NOISE);
  });
}
