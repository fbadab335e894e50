import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { WebSocket, WebSocketServer } from "ws";
import { isOriginAllowed } from "../../adapters/platform/origins.ts";
import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { acceptKey } from "../../adapters/platform/websocket/handshake.ts";
import { platformTransport } from "../../adapters/platform/websocket/platform_transport.ts";
import { webSocketTransport } from "../../adapters/platform/websocket/server_runtimes.ts";
import { eventually, freePort, sleep } from "../support/wait.ts";
import { frame, originCases, statusFor, upgradeRequest } from "./raw_websocket.ts";
import { addressOf, dialOptions, MiB, pattern, Probe, serve } from "./support.ts";

type Ending = (ours: Probe, theirs: WebSocket) => Promise<void>;

/** Runs `body` with the `ws` package as our server's client, and then as our client's server. */
function againstWs(title: string, body: Ending): void {
  Deno.test(`ws package as client: ${title}`, async () => {
    await using served = await serve(webSocketTransport);
    const theirs = new WebSocket(`ws://127.0.0.1:${served.port}`, { maxPayload: MiB });
    const closed = new Promise((resolve) => theirs.on("close", resolve));
    await once(theirs, "open");
    await body(served.accepted[0], theirs);
    await closed;
  });

  Deno.test(`ws package as server: ${title}`, async () => {
    const server = new WebSocketServer({ host: "127.0.0.1", port: 0, maxPayload: MiB });
    await once(server, "listening");
    const connection = once(server, "connection");
    const ours = new Probe(await webSocketTransport.connect(addressOf(server.address().port), dialOptions())).start();
    try {
      await body(ours, (await connection)[0]);
      await ours.closed();
    } finally {
      ours.link.destroy();
      await new Promise((resolve) => server.close(resolve));
    }
  });
}

againstWs("a long write comes as messages of at most 1 MiB, and then a normal close", async (ours, theirs) => {
  const messages: Buffer[] = [];
  theirs.on("message", (message: Buffer) => messages.push(message));
  ours.link.write(pattern(2 * MiB + 5));
  ours.link.end();
  assert.equal((await once(theirs, "close"))[0], 1000);
  assert.deepEqual(messages.map((message) => message.length), [MiB, MiB, 5]);
  assert.ok(Buffer.concat(messages).equals(pattern(2 * MiB + 5)));
});

againstWs("fragments are joined, a ping among them is answered, and a close is echoed", async (ours, theirs) => {
  const bytes = pattern(MiB);
  theirs.send(bytes.subarray(0, 10), { fin: false });
  theirs.ping("still there?");
  theirs.pong("unasked");
  assert.equal(String((await once(theirs, "pong"))[0]), "still there?");
  theirs.send(new Uint8Array(), { fin: false });
  theirs.send(bytes.subarray(10));
  theirs.close(1001);
  assert.equal((await once(theirs, "close"))[0], 1001);
  assert.equal(await ours.closed(), undefined);
  assert.ok(ours.bytes.equals(bytes));
});

againstWs("an unusual close is reported with its reason", async (ours, theirs) => {
  theirs.close(4001, "not today");
  assert.equal((await once(theirs, "close"))[0], 4001);
  assert.match(String(await ours.closed()), /code 4001 "not today"/);
});

againstWs("a text message closes the link", async (ours, theirs) => {
  theirs.send("text");
  assert.equal((await once(theirs, "close"))[0], 1003);
  assert.match(String(await ours.closed()), /must be binary/);
  assert.equal(ours.size, 0);
});

againstWs("a message over 1 MiB closes a server's link, and reaches a client", async (ours, theirs) => {
  theirs.send(pattern(MiB + 1));
  theirs.close(1000);
  const weServe = theirs.url !== undefined;
  const [code] = await once(theirs, "close");
  assert.match(String(await ours.closed()), weServe ? /at most 1 MiB/ : /undefined/);
  assert.deepEqual([code, ours.size], weServe ? [1009, 0] : [1000, MiB + 1]);
});

Deno.test("ws server: a bad frame is refused from its header, with the right code, and costs only its link", async () => {
  await using served = await serve(webSocketTransport);
  const [bystander, itsServer] = await served.pair();
  const cases: [string, Uint8Array[], number][] = [
    ["unmasked", [frame(0x82, pattern(1), false)], 1002],
    ["reserved bit", [frame(0xc2, pattern(1))], 1002],
    ["unknown opcode", [frame(0x83)], 1002],
    ["unknown control opcode", [frame(0x8b)], 1002],
    ["continuation of nothing", [frame(0x80)], 1002],
    ["a new message inside another", [frame(0x02), frame(0x82)], 1002],
    ["fragmented ping", [frame(0x09)], 1002],
    ["long ping", [frame(0x89, pattern(126))], 1002],
    ["half a close code", [frame(0x88, pattern(1))], 1002],
    ["length of 2^64 - 1", [Buffer.from("82ffffffffffffffffff00000000", "hex")], 1009],
    ["length of 2^32 + 1", [Buffer.from("82ff000000010000000100000000", "hex")], 1009],
    ["fragments that add up", [frame(0x02, pattern(MiB)), frame(0x80, pattern(1)).subarray(0, 6)], 1009],
  ];
  for (const [what, frames, code] of cases) {
    const client = await served.dial({ by: socketTransport });
    client.link.write(Buffer.concat([upgradeRequest(served.port), ...frames]));
    await client.closed();
    const reply = client.bytes.subarray(client.bytes.indexOf("\r\n\r\n") + 4);
    assert.deepEqual([reply[0], reply.readUint16BE(2)], [0x88, code], what);
    assert.ok(await served.accepted.at(-1)!.closed(), what);
  }
  bystander.link.write(pattern(5));
  assert.equal((await itsServer.receive(5)).length, 5);
});

Deno.test("ws server: a handshake sent a byte at a time gets the standard's answer", async () => {
  await using served = await serve(webSocketTransport);
  const client = await served.dial({ by: socketTransport });
  for (const byte of Buffer.concat([upgradeRequest(served.port), frame(0x82, pattern(9))])) {
    client.link.write(Uint8Array.of(byte));
    await sleep(0);
  }
  await eventually(() => assert.match(client.bytes.toString(), /Accept: s3pPLMBiTxaQ9kYGzzhZRbK\+xOo=\r\n/));
  assert.ok((await served.accepted[0].receive(9)).equals(pattern(9)));
});

Deno.test("ws server: pongs for a peer that does not read stay bounded, and its last ping is answered", async () => {
  await using served = await serve(webSocketTransport);
  const client = await served.dial({ by: socketTransport });
  client.link.pause();
  client.link.write(upgradeRequest(served.port));
  const server = await eventually(() => served.accepted[0] ?? false) as Probe;
  const block = pattern(MiB);
  for (let i = 0; i < 32; i++) server.link.write(block);
  const backlog = server.link.backlog;
  const pings = Array(5000).fill(frame(0x89, pattern(125)));
  client.link.write(Buffer.concat([...pings, frame(0x89, Buffer.from("last")), frame(0x82, pattern(1))]));
  await server.receive(1);
  assert.ok(server.link.backlog <= backlog + 16 * 127);
  client.link.resume();
  await eventually(() => Buffer.concat(client.chunks.slice(-6)).toString("latin1").endsWith("\x8a\x04last"));
  assert.ok(client.size < 32 * MiB + 4096);
});

Deno.test("ws server: origins and paths are checked, and a refused origin is logged", async () => {
  const listen = { path: "/rpc", allowedOrigins: ["https://App.example.com/"] };
  await using served = await serve(webSocketTransport, { listen });
  const cases = originCases(served.port);
  for (const [what, request, status] of cases) assert.equal(await statusFor(served.port, request), status, what);
  assert.equal(served.accepted.length, cases.filter(([, , status]) => status === 101).length);
  assert.equal(served.logged[0].origin, "https://other.test");
  await assert.rejects(served.dial(), /answered "404 Not Found: .*contextpath"/);
});

Deno.test("origins: * allows any, and a remote peer's same origin needs no local name", () => {
  const url = new URL("http://api.example.com/rpc");
  assert.ok(isOriginAllowed("null", url, "127.0.0.1:1", ["*"]));
  assert.ok(isOriginAllowed("https://api.example.com", url, "192.0.2.1:1", []));
  assert.ok(!isOriginAllowed("http://api.example.com", new URL("https://api.example.com"), "192.0.2.1:1", []));
  for (const peer of ["127.0.0.1:1", "[::1]:1", "[::ffff:127.0.0.1]:1"]) {
    assert.ok(!isOriginAllowed("http://api.example.com", url, peer, []), peer);
  }
});

Deno.test("ws server: requests that are no WebSocket handshake get an HTTP error", async () => {
  await using served = await serve(webSocketTransport);
  const request = (headers: Record<string, string | undefined>) => upgradeRequest(served.port, headers);
  const cases: [Uint8Array, number][] = [
    [request({ Upgrade: undefined }), 426],
    [request({ "Sec-WebSocket-Version": "8" }), 426],
    [Buffer.from("POST / HTTP/1.1\r\nHost: a\r\n\r\n"), 426],
    [request({ "Sec-WebSocket-Key": "short" }), 400],
    [request({ Connection: "close" }), 400],
    [request({ Host: undefined }), 400],
    [request({ Host: "other.test@localhost" }), 400],
    [request({ "Bad Name": "x" }), 400],
    [request({ Cookie: "x".repeat(20_000) }), 400],
    [Uint8Array.of(0, 1, 2), 400],
  ];
  for (const [bytes, status] of cases) {
    assert.equal(await statusFor(served.port, bytes), status, String(bytes).slice(0, 200));
  }
  assert.equal(served.accepted.length, 0);
});

Deno.test("ws server: unfinished handshakes are bounded in time and number, and end with the listener", async () => {
  await using brief = await serve(webSocketTransport, { listen: { handshakeTimeout: 50 } });
  await (await brief.dial({ by: socketTransport })).closed();

  await using few = await serve(webSocketTransport, { listen: { accepts: 1, handshakeTimeout: 1e6 } });
  await few.pair();
  const waiting = await few.dial({ by: socketTransport });
  await (await few.dial({ by: socketTransport })).closed();
  assert.equal(waiting.closes, 0);
  await few.listener.close();
  await waiting.closed();
});

Deno.test("ws client: a wrong answer fails the dial, and bytes right behind a good one are kept", async () => {
  await using fake = await serve(socketTransport);
  async function answered(answer: (accept: string) => string, ...frames: Uint8Array[]): Promise<Probe> {
    const index = fake.accepted.length;
    const dial = fake.dial({ by: webSocketTransport, address: { path: "/a b\r\nX: y" } });
    const key = await eventually(() => /Key: (.*)\r\n/.exec(fake.accepted[index].bytes.toString())![1]);
    assert.match(fake.accepted[index].bytes.toString(), /^GET \/a%20b\S* HTTP\/1.1\r\nHost/);
    fake.accepted[index].link.write(Buffer.concat([Buffer.from(answer(acceptKey(key))), ...frames]));
    return await dial;
  }
  const good = (accept: string, more = "") =>
    `HTTP/1.1 101 OK\r\nupgrade: WebSocket\r\nconnection: upgrade\r\nsec-websocket-accept: ${accept}\r\n${more}\r\n`;

  await assert.rejects(answered(() => good("wrong")), /not a valid WebSocket handshake/);
  await assert.rejects(answered((key) => good(key, "sec-websocket-extensions: x\r\n")), /not a valid WebSocket/);
  await assert.rejects(answered(() => "HTTP/1.1 502 Bad Gateway\r\n\r\n"), /answered "502 Bad Gateway"/);
  await assert.rejects(answered(() => "\x15\x03\x03"), /did not answer in HTTP/);
  await answered((key) => `HTTP/1.1 103 Early Hints\r\nlink: <a>,\r\n <b>\r\n\r\n${good(key)}`);
  const client = await answered(good, frame(0x82, pattern(7), false), frame(0x82, pattern(7), true));
  assert.match(String(await client.closed()), /only by the client/);
  assert.ok(client.bytes.equals(pattern(7)));
});

Deno.test("platform client: a failed dial says where, and ssl settings are refused rather than ignored", async () => {
  const port = freePort();
  await assert.rejects(platformTransport.connect(addressOf(port), dialOptions()), /Cannot connect to ws:\/\/127/);
  const options = dialOptions({ clientTrustCertCollectionPath: "ca.pem" });
  await assert.rejects(platformTransport.connect(addressOf(port, { tls: true }), options), /cannot apply the ssl/);
});
