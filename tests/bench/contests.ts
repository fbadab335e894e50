/** Who is measured against whom, on which loads, and the targets. A subject is `FILE[:VARIANT]` of subjects/. */
import { LOADS, SIZE_LOADS } from "./loads.ts";

const BUSINESS = ["order", "page", "text", "tree", "uneven"];

/** The serializers that can be Moleculer's fastest on small messages. The part `serializers` tries all four. */
const MOLECULER = ["moleculer:JSON", "moleculer:CBOR"];
const BIRPC = {
  Deno: ["birpc:ws", "birpc:native"],
  Node: ["birpc:ws"],
  Bun: ["birpc:ws", "birpc:native"],
};
/** These can be the fastest only on large messages. */
const MORE_FOR_LARGE = { tcp: { Node: ["moleculer:Notepack"] }, ws: { Deno: ["birpc:mixed"] } };
const HTTP_PEER = { Deno: "serve:deno", Node: "fastify", Bun: "serve:bun" };
const WEBSOCKET_FRAMEWORKS = ["capnweb", "orpc", "trpc"];
const GRPC = ["grpc", "connect"];

/** The methods that a subject lacks by design, and why. Any other load that it cannot do fails the run. */
const CANNOT = {
  birpc: { stream: "it has no streams", bytes: "JSON has no bytes" },
};

export const whyNot = (subject, load) => CANNOT[subject.split(":")[0]]?.[LOADS[load].method];

/**
 * A contest has `loads` and `matches`. A match sets `ours` against the fastest of its `peers`, and `least` is its target:
 * a ratio, or one for each load. A contest may also have:
 *
 * - `providers`, `clients`: how many of each a process holds.
 * - `wrk`: wrk is the consumer.
 * - `tenfold`: pairs of loads whose times are compared. Each load then has processes of its own.
 */
export function contestsOn(runtime) {
  const tcp = { ours: "dunnart:tcp", peers: MOLECULER };
  const ws = { ours: "dunnart:ws", peers: BIRPC[runtime] };
  const triple = [{ ours: "dunnart:tri", peers: GRPC }, { ours: "protobuf", peers: GRPC }];
  const business = { order: 1.5, page: 1.2, text: 1.2, tree: 1.2, uneven: 1.2 };
  const onBusiness = (match, more = []) => ({
    loads: BUSINESS,
    matches: [{ ...match, peers: [...match.peers, ...more], least: business }],
  });
  const level = [{ ...tcp, least: 1 }, { ...ws, least: 1 }];
  const alone = (ours) => [{ ours, peers: [] }];
  const tenfold = (...pairs) => ({ loads: [...new Set(pairs.flat())], tenfold: pairs, matches: alone("dunnart:tcp") });
  return {
    "tcp": onBusiness(tcp, MORE_FOR_LARGE.tcp[runtime]),
    "ws": onBusiness(ws, MORE_FOR_LARGE.ws[runtime]),
    "http": {
      loads: BUSINESS,
      wrk: true,
      matches: [{ ours: "dunnart:http", peers: [HTTP_PEER[runtime]], least: runtime === "Node" ? 1 : 0.8 }],
    },
    "connections": { loads: ["order-256"], clients: 256, matches: level },
    "providers": { loads: ["order"], providers: 100, matches: level },
    "small": {
      loads: ["small"],
      matches: [{ ...tcp, least: runtime === "Deno" ? 2.5 : 2.2 }, { ...tcp, peers: ["bare"], least: 0.85 }],
    },
    "strict": { loads: ["order", "page"], matches: [{ ours: "dunnart:strict", peers: ["dunnart:parse"], least: 1 }] },
    "in-flight": tenfold(["small", "small-640"], ["small-640", "small-6400"]),
    "frameworks": { loads: ["order", "page"], matches: [{ ...ws, peers: WEBSOCKET_FRAMEWORKS }] },
    "grpc": { loads: ["order", "page"], matches: triple },
    "serializers": {
      loads: ["small", ...BUSINESS],
      matches: [{ ...tcp, peers: [...MOLECULER, "moleculer:MsgPack", "moleculer:Notepack"] }],
    },
    "plain": {
      loads: ["small", "small-1", "stream", "bytes"],
      matches: [tcp, { ...ws, peers: [...ws.peers, ...WEBSOCKET_FRAMEWORKS] }, ...triple],
    },
    "sizes": tenfold(["list-100", "list-1000"], ["bytes-100k", "bytes"]),
    "metrics": { loads: ["small"], matches: [{ ours: "dunnart:metrics", peers: ["dunnart:tcp"] }] },
    // A WebSocket that stalls at some size shows a median near 40 ms there.
    "stalls": { loads: Object.keys(SIZE_LOADS), matches: alone("dunnart:ws") },
  };
}
