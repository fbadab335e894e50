/** What must hold of a provider under /rpc on a port that serves both http and ws, whoever listens on it. */
import assert from "node:assert/strict";
import { request } from "node:http";
import { Bootstrap, withOptions } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { websocket } from "@dunnart/rpc/ws";
import { eventually } from "../../support/wait.ts";
import { Desk } from "./contract.ts";

const PROTOCOLS = ["http", "ws"];
const JSON_TYPE = { "content-type": "application/json" };
export const UPGRADE = {
  "connection": "Upgrade",
  "upgrade": "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": btoa("sixteen letters."),
};

export async function connect(protocol: string, port: number) {
  const url = `${protocol}://127.0.0.1:${port}/rpc`;
  const quiet = { debug() {}, info() {}, warn() {}, error() {} };
  const app = new Bootstrap().use(http(), websocket()).logger(quiet);
  await app.reference({ interface: Desk, url, timeout: 20_000, connectTimeout: 20_000, retries: 0 }).start();
  return { desk: app.getCache().get(Desk), [Symbol.asyncDispose]: () => app.stop() };
}

/** A POST if there is a body, which is chunked if it is a list. */
export function send(port: number, path: string, headers: object, body?: string | string[]) {
  return new Promise<{ status: number; headers: object; text: string }>((resolve, reject) => {
    const length = typeof body === "string" && { "content-length": new TextEncoder().encode(body).length };
    const method = body === undefined ? "GET" : "POST";
    const sent = request({ host: "127.0.0.1", port, path, method, headers: { ...headers, ...length }, agent: false });
    sent.setTimeout(20_000, () => sent.destroy(new Error(`No answer to ${path}`)));
    sent.on("error", reject).on("upgrade", (_response, socket) => {
      socket.destroy();
      resolve({ status: 101, headers: {}, text: "" });
    }).on("response", async (response) => {
      const text = (await Array.fromAsync(response.setEncoding("utf8"))).join("");
      resolve({ status: response.statusCode, headers: response.headers, text });
    });
    for (const piece of [body ?? []].flat()) sent.write(piece);
    sent.end();
  });
}

export const post = (port: number, method: string, body: string | string[], headers = {}) =>
  send(port, `/rpc/test.Desk/${method}`, { ...JSON_TYPE, ...headers }, body);

export const CASES: Record<string, (port: number) => Promise<void>> = {
  async "calls and streams share the port, and a handler sees its peer"(port) {
    for (const protocol of PROTOCOLS) {
      await using consumer = await connect(protocol, port);
      const values = [new Date(5), 7n, new Uint8Array(40_000).fill(200), "é"];
      assert.deepEqual(await consumer.desk.echo(...values), values);
      const { address, host } = await consumer.desk.peer();
      assert.match(address, /^127\.0\.0\.1:\d+$/);
      assert.equal(host, `127.0.0.1:${port}`);
      if (protocol === "ws") assert.deepEqual(await Array.fromAsync(consumer.desk.count(3)), [1, 2, 3]);
    }
  },

  async "JSON arrives as sent, with headers both ways"(port) {
    for (const body of ['[{"owner":"é"}]', ['[{"owner"', ':"é"}]']]) {
      assert.equal((await post(port, "echo", body)).text, '[{"owner":"é"}]');
    }
    assert.equal((await post(port, "echo", "[]")).text, "[]");
    const { text, headers } = await post(port, "peer", "[]", { "x-forwarded-user": "ada" });
    assert.equal(JSON.parse(text).user, "ada");
    assert.deepEqual(headers["set-cookie"], ["a=1", "b=2"]);
    for (const type of ["application/x-www-form-urlencoded", "text/plain"]) {
      assert.equal((await post(port, "echo", "owner=a", { "content-type": type })).status, 415);
    }
  },

  async "a cancelled call is cancelled in its handler"(port) {
    for (const protocol of PROTOCOLS) {
      await using consumer = await connect(protocol, port);
      const abort = new AbortController();
      const held = withOptions(consumer.desk, { signal: abort.signal, timeout: 0 }).hold().catch((error) => error);
      await eventually(async () => await consumer.desk.holding() === 1);
      abort.abort();
      assert.equal((await held).code, "cancelled");
      await eventually(async () => await consumer.desk.holding() === 0);
    }
  },

  async "origins are checked"(port) {
    for (const [origin, allowed] of [["https://app.example", true], ["https://other.example", false]]) {
      assert.equal((await post(port, "echo", "[]", { origin })).status, allowed ? 200 : 403);
      assert.equal((await send(port, "/rpc", { ...UPGRADE, origin })).status, allowed ? 101 : 403);
    }
    assert.equal((await send(port, "/rpc", { ...UPGRADE, "sec-websocket-version": "8" })).status, 426);
  },

  async "payload limits a body, whether or not its length is declared"(port) {
    const body = JSON.stringify(["x".repeat(70_000)]);
    for (const sent of [body, [body]]) assert.equal((await post(port, "echo", sent)).status, 413);
  },
};
