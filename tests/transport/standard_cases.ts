// What RFC 9110, 9112 and 6455 ask of the listeners in standard_server.ts, as a client sees it on the wire.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { eventually } from "../support/wait.ts";
import { frame, upgradeRequest } from "./raw_websocket.ts";

export interface Ports {
  http: number;
  ws: number;
  /** The authority's PEM, if they speak TLS. */
  ca?: string;
}

async function send(port: number, bytes: string | Uint8Array, ca?: string): Promise<Deno.Conn> {
  const address = { hostname: "127.0.0.1", port };
  const connection = await (ca ? Deno.connectTls({ ...address, caCerts: [ca] }) : Deno.connect(address));
  for (let left: Uint8Array = Buffer.from(bytes, "latin1"); left.length > 0;) {
    left = left.subarray(await connection.write(left));
  }
  return connection;
}

/** Sends the bytes, and gives all that comes back until the server closes. */
async function talk(port: number, bytes: string | Uint8Array, ca?: string, halfClose = true): Promise<string> {
  const connection = await send(port, bytes, ca);
  if (halfClose) await connection.closeWrite();
  let text = "";
  try {
    for await (const chunk of connection.readable) text += Buffer.from(chunk).toString("latin1");
  } catch (error) {
    if (!(error instanceof Deno.errors.UnexpectedEof)) throw error;
  }
  return text;
}

const get = (target: string, headers = "Host: a\r\n") => `GET ${target} HTTP/1.1\r\n${headers}\r\n`;
const post = (rest: string, path = "/") => `POST ${path} HTTP/1.1\r\nHost: a\r\n${rest}`;
const chunked = (chunks: string) => post(`Transfer-Encoding: chunked\r\n\r\n${chunks}`);
const close = (code: number, reason: number[] = []) => frame(0x88, Uint8Array.of(code >> 8, code, ...reason));

/** Requests, and what the handler saw of them or else the status of their refusal. */
const REQUESTS: [string, string | number][] = [
  [get("http://b:81/x?y"), "<GET b:81/x?y >"],
  [get("HTTP://b?y"), "<GET b/?y >"],
  [get("//b/x"), "<GET a//b/x >"],
  [get("/\xc3\xa0"), "<GET a/%c3%a0 >"],
  [get("/", "Host: backend.1\r\n"), "<GET unparsed.invalid/ >"],
  [get("/", "Host: a~b_c:\r\n"), "<GET a~b_c/ >"],
  [get("/", "Host: [::1]:81\r\n"), "<GET [::1]:81/ >"],
  ["OPTIONS * HTTP/1.1\r\nHost: a\r\n\r\n", "<OPTIONS a/ >"],
  ["M-SEARCH / HTTP/1.2\r\nHost: a\r\n\r\n", "<M-SEARCH a/ >"],
  ["POST http://b/ HTTP/1.0\r\nExpect: other\r\nContent-Length: 1\r\n\r\nx", "<POST b/ x>"],
  [`\r\n${post("Content-Length: 1\r\n\r\nx")}\r\n${get("/")}\r\n`, "<POST a/ x><GET a/ >"],
  [post("Content-Length: 1\r\n\r\nx", "/slow") + get("/slow"), "<POST a/slow x><GET a/slow >"],
  [get("/", "Host: a\r\nConnection: x,\tClose\r\n") + get("/unread"), "<GET a/ >"],
  [get("/", "Host: a\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n"), "<GET a/ >"],
  [chunked('0000000000000001 ;a="b;c"\r\nx\r\n00;last\r\nDigest: y\r\n\r\n'), "<POST a/ x>"],
  [get("*"), 400],
  [get("b/x"), 400],
  [get("http://user@b/"), 400],
  [get("http:///x"), 400],
  [get("http://b/", ""), 400],
  [post("Transfer-Encoding: chunked, gzip\r\n\r\n"), 400],
  [get(`/${"x".repeat(33_000)}`), 414],
  [post("Expect: other\r\n\r\n"), 417],
  [post("Transfer-Encoding: gzip, chunked\r\n\r\n"), 501],
  ["CONNECT a:80 HTTP/1.1\r\nHost: a\r\n\r\n", 501],
  ["post / HTTP/1.1\r\nHost: a\r\n\r\n", 501],
];

/** What a client sends, and the close code that answers it. */
const CLOSES: [Uint8Array, number][] = [
  ...[1000, 1001, 1003, 1007, 1011, 1014, 3000, 4000, 4999].map((code) => [close(code, [0xc3, 0xa9]), code]),
  ...[0, 999, 1004, 1005, 1006, 1015, 2999, 5000, 65535].map((code) => [close(code), 1002]),
  [frame(0x88), 1000],
  [close(1000, [0xed, 0xa0, 0x80]), 1007],
  [frame(0x81, Uint8Array.of(0xff)), 1003],
  [frame(0x82, Buffer.from("serialization")), 1002],
  [frame(0x82, Buffer.from("unauthorized")), 1008],
  [frame(0x82, Buffer.from("too_large")), 1009],
];

export const STANDARD_CASES: Record<string, (ports: Ports) => Promise<void>> = {
  async "each form of request gets its answer, with a date, though the client has closed its side"({ http, ca }) {
    await Promise.all(REQUESTS.map(async ([request, expected]) => {
      const text = await talk(http, request, ca);
      const what = request.slice(0, 100);
      const statuses = [...text.matchAll(/HTTP\/1\.1 (\d+) /g)].map(([, status]) => Number(status));
      if (typeof expected === "number") assert.deepEqual(statuses, [expected], what);
      else {
        assert.equal(text.match(/<.*?>/g)?.join(""), expected, what);
        assert.deepEqual(statuses, expected.match(/</g)!.map(() => 200), what);
      }
      assert.match(text, /^HTTP\/1\.1 .*\r\ndate: \w{3}, \d\d \w{3} \d{4} \d\d:\d\d:\d\d GMT\r\n/, what);
    }));
  },

  async "a request that is cut short gets no answer, and not even a refusal of HEAD has a body"({ http, ws, ca }) {
    assert.equal(await talk(http, post("Content-Length: 2\r\n\r\nx"), ca), "");
    assert.match(await talk(http, "HEAD / HTTP/1.1\r\n\r\n", ca), /^HTTP\/1\.1 400[^]*\r\n\r\n$/);
    assert.match(await talk(ws, "HEAD / HTTP/1.1\r\nHost: a\r\n\r\n", ca, false), /^HTTP\/1\.1 426[^]*\r\n\r\n$/);
  },

  async "a client that closes its socket cancels its request, even behind an empty line"({ http, ca }) {
    const connection = await send(http, `${get("/wait")}\r\n`, ca);
    await eventually(async () => (await talk(http, get("/waits"), ca)).endsWith("<here>"));
    connection.close();
    await eventually(async () => (await talk(http, get("/waits"), ca)).endsWith("<gone>"));
  },

  async "a WebSocket's close is echoed, or answered with the code for its fault"({ ws, ca }) {
    await Promise.all(CLOSES.map(async ([sent, code]) => {
      const text = await talk(ws, Buffer.concat([upgradeRequest(ws), sent]), ca, false);
      const reply = Buffer.from(text.slice(text.indexOf("\r\n\r\n") + 4), "latin1");
      assert.deepEqual([reply[0], reply[1], reply.readUint16BE(2)], [0x88, reply.length - 2, code]);
    }));
  },

  async "a WebSocket upgrade takes the same forms of request"({ ws, ca }) {
    const requests = [
      upgradeRequest(ws, {}, "http://b/"),
      upgradeRequest(ws, { Host: "backend.1", Upgrade: "h2c, WebSocket" }),
      Buffer.concat([Buffer.from("\r\n"), upgradeRequest(ws)]),
    ];
    for (const request of requests) {
      assert.match(await talk(ws, Buffer.concat([request, close(1000)]), ca, false), /^HTTP\/1\.1 101 /);
    }
  },
};
