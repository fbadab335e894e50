import { Buffer } from "node:buffer";
import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { eventually } from "../support/wait.ts";
import { addressOf, dialOptions, Probe } from "./support.ts";

/** A frame made the plain way, with any first byte, to check ours against and to break the rules with. */
export function frame(
  first: number,
  payload: Uint8Array = new Uint8Array(),
  masked = true,
  key: Uint8Array = Uint8Array.of(0xc1, 0x22, 0x93, 0xf4),
): Buffer {
  const n = payload.length;
  const length = n < 126 ? [n] : n < 65536 ? [126, n >> 8, n] : [127, 0, 0, 0, 0, n >> 24, n >> 16, n >> 8, n];
  if (!masked) return Buffer.concat([Buffer.from([first, ...length]), payload]);
  length[0] |= 0x80;
  return Buffer.concat([Buffer.from([first, ...length]), key, payload.map((byte, i) => byte ^ key[i % 4])]);
}

/** An upgrade request with the key of the standard's example. A header set to undefined is left out. */
export function upgradeRequest(port: number, headers: Record<string, string | undefined> = {}, path = "/"): Buffer {
  const lines = Object.entries({
    "Host": `127.0.0.1:${port}`,
    "Upgrade": "websocket",
    "Connection": "keep-alive, Upgrade",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
    "Sec-WebSocket-Version": "13",
    ...headers,
  }).flatMap(([name, value]) => value === undefined ? [] : `${name}: ${value}\r\n`);
  return Buffer.from(`GET ${path} HTTP/1.1\r\n${lines.join("")}\r\n`);
}

/** Sends bytes to a loopback port, and gives the status that they get. */
export async function statusFor(port: number, request: Uint8Array): Promise<number> {
  const probe = new Probe(await socketTransport.connect(addressOf(port), dialOptions())).start();
  probe.link.write(request);
  await eventually(() => probe.bytes.includes("\r\n\r\n") || probe.closes > 0);
  probe.link.destroy();
  return Number(probe.bytes.toString().split(" ")[1]);
}

/** Requests, and the status that each must get from a provider at `/rpc` that allows https://app.example.com. */
export function originCases(port: number): [what: string, request: Buffer, status: number][] {
  const from = (Origin?: string, Host = `127.0.0.1:${port}`) => upgradeRequest(port, { Origin, Host }, "/rpc");
  return [
    ["no origin", from(), 101],
    ["no origin, by any name", from(undefined, "provider.test"), 101],
    ["the same origin", from(`http://127.0.0.1:${port}`), 101],
    ["the same origin by name", from(`http://localhost:${port}`, `localhost:${port}`), 101],
    ["an allowed origin", from("https://app.example.com"), 101],
    ["another site", from("https://other.test"), 403],
    ["another port", from("http://127.0.0.1:1"), 403],
    ["an allowed name with another scheme", from("http://app.example.com"), 403],
    ["a longer name", from("https://app.example.com.other.test"), 403],
    ["a sandboxed page", from("null"), 403],
    ["a name rebound to loopback", from(`http://other.test:${port}`, `other.test:${port}`), 403],
    ["a rebound name that looks local", from("http://127.0.0.1.other.test", "127.0.0.1.other.test"), 403],
    ["below the path", upgradeRequest(port, {}, "/rpc/more?x=1"), 101],
    ["beside the path", upgradeRequest(port, {}, "/rpcs"), 404],
  ];
}
