import assert from "node:assert/strict";
import { http } from "../../adapters/transport/http/mod.ts";
import { httpProtocol } from "../../adapters/transport/http/protocol.ts";
import { defineService, ReferenceConfig } from "../../mod.ts";
import { resolveBackend } from "../../src/config/backend.ts";
import { CALL_DEFAULTS, PROVIDER_FACTS } from "../../src/config/rules.ts";
import { formatAddress, parseAddress, splitAddresses } from "../../src/ports/address.ts";
import { app, failure, serve } from "../support/apps.ts";

const shown = (text, ...rest) => {
  const address = parseAddress(text, ...rest);
  return formatAddress(address) + (address.query ?? "");
};

Deno.test("the address forms that people write are read", () => {
  const forms = {
    " WSS://Gateway.example./rpc// ": "wss://Gateway.example.:443/rpc",
    "http://[::1]/": "http://[::1]:80",
    "ws://bücher.example": "ws://xn--bcher-kva.example:80",
    "tcp://a:1/?code=abc": "tcp://a:1",
    "wss://a?code=a+b%2F==&timeout=5&find.retries=0&dubbo.tag=x&token=a#b&flag": "wss://a:443?code=a+b%2F==&flag",
    "ws://a/?name=订 单\r\n&%74oken=t": "ws://a:80?name=%E8%AE%A2%20%E5%8D%95%0D%0A&%74oken=t",
  };
  for (const [text, address] of Object.entries(forms)) assert.equal(shown(text), address);
  assert.deepEqual(splitAddresses("tcp://a:1; ws://b?c=d;e,tcp://f:1 ws://g?h=i;"), [
    "tcp://a:1",
    "ws://b?c=d;e",
    "tcp://f:1",
    "ws://g?h=i",
  ]);
  for (const name of [...CALL_DEFAULTS.keys(), ...PROVIDER_FACTS.keys()]) {
    assert.equal(shown(`ws://a?${name}=1`), "ws://a:80");
  }
});

Deno.test("the others are refused by name, and no refusal shows a secret", () => {
  const forms = {
    "wss://me:hunter2@a": /user and password/,
    "wss://me:hun?ter2@a": /malformed/,
    "wss://a/rpc#top": /fragment/,
    "wss://a/rpc?code=hunter2@hunter2#top": /fragment/,
    "ws://a/r pc?code=hunter2": /space/,
    "tcp://[fe80::1%eth0]:1": /IPv6 zone/,
    "tcp://::1:20880": /brackets/,
    "tcp://a:1,b:2": /malformed/,
    "localhost:20880": /no scheme/,
    "gateway/rpc?code=hunter2": /no scheme/,
    "tcp://a": /no port/,
    "ws://a:70000?hunter2": /65535/,
    "/rpc?code=hunter2": /only a page/,
  };
  for (const [text, fault] of Object.entries(forms)) {
    assert.throws(() => parseAddress(text), ({ message }) => fault.test(message) && !/hun|ter2/.test(message), text);
  }
  const reference = (url) => () => app().reference({ interface: Echo, url });
  assert.throws(reference(new URL("ws://a")), /url must be text, got a URL: pass its href/);
  assert.throws(reference(["ws://a"]), /url must be text, got an array/);
});

Deno.test("in a page, a path is resolved against it", () => {
  globalThis.document = { baseURI: "https://shop.example/app/cart?a=b" };
  try {
    assert.equal(shown("/rpc?code=1"), "https://shop.example:443/rpc?code=1");
    assert.equal(shown("./rpc", undefined, "ws"), "wss://shop.example:443/app/rpc");
    assert.equal(shown("//api.example", new Map([["ws", {}]])), "wss://api.example:443");
  } finally {
    delete globalThis.document;
  }
});

Deno.test("a registry's or centre's address is read whole, or refused by name", () => {
  const { servers, username, password } = resolveBackend({
    address: "NATS://me:p#w@a:1/, nats://me:p#w@bücher.example.",
  });
  assert.deepEqual([servers, username, password], [["a:1", "xn--bcher-kva.example."], "me", "p#w"]);
  const forms = {
    "nats://me:one@a,nats://me:two@b": /different users/,
    "zookeeper://a:2181;zookeeper://b:2181": /separated by commas/,
    "zookeeper://a b": /space/,
    "nats://a#top": /fragment/,
    "nats://[fe80::1%25eth0]": /IPv6 zone/,
    "nats://a:99999": /65535/,
    "a:4222": /scheme/,
  };
  for (const [address, fault] of Object.entries(forms)) assert.throws(() => resolveBackend({ address }), fault);
});

const Echo = defineService("test.Echo", { echo: {} });

/** Passes bytes on to a port, and notes the request lines among them. */
function gateway(port) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const lines = [];
  const note = (chunk, next) => {
    lines.push(...new TextDecoder().decode(chunk).match(/(GET|POST) \S+/g) ?? []);
    next.enqueue(chunk);
  };
  const relay = async (from) => {
    const to = await Deno.connect({ hostname: "127.0.0.1", port });
    const inward = from.readable.pipeThrough(new TransformStream({ transform: note })).pipeTo(to.writable);
    await Promise.allSettled([inward, to.readable.pipeTo(from.writable)]);
  };
  const relays = Array.fromAsync(listener, (from) => [relay(from)]);
  const stop = async () => (listener.close(), await Promise.all((await relays).flat()));
  return { port: listener.addr.port, lines, [Symbol.asyncDispose]: stop };
}

for (const name of ["ws", "http"]) {
  Deno.test(`${name}: a gateway gets its query, and neither our parameters nor our logs mix with it`, async () => {
    const settings = { protocol: { name, contextpath: "/rpc" }, service: { token: "ours", group: "g" } };
    await using provider = await serve(Echo, { echo: (value) => value }, { ...settings, on: app().use(http()) });
    await using front = gateway(parseAddress(provider.addresses()[0]).port);
    const said = [];
    await using consumer = app(said).use(http());
    for (const event of ["connection", "providers"]) consumer.on(event, (details) => said.push(details));
    for (const code of ["hunter1", "hunter2"]) {
      const url = `${name}://127.0.0.1:${front.port}/rpc?token=ours&code=${code}&group=g`;
      const reference = new ReferenceConfig({ interface: Echo, url });
      assert.equal(await (await reference.get(consumer)).echo(1), 1);
      assert.match(front.lines.at(-1), new RegExp(`^\\w+ /rpc(/test.Echo/echo)?\\?code=${code}$`));
      said.push(reference.explain());
    }
    assert.doesNotMatch(Deno.inspect(said, { depth: 9, iterableLimit: 999 }), /hunter/);
  });
}

Deno.test("a failed fetch does not quote the query", async () => {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const url = `http://127.0.0.1:${listener.addr.port}?code=hunter2`;
  listener.close();
  const said = [];
  await using consumer = app(said).use({
    ports: { protocols: { http: { hasPath: true, load: () => httpProtocol("browser") } } },
  });
  const proxy = await new ReferenceConfig({ interface: Echo, url, lazy: true, retries: 0 }).get(consumer);
  said.push(await failure(proxy.echo(), "unavailable", /The request to/));
  assert.doesNotMatch(Deno.inspect(said, { depth: 9 }), /hunter/);
});
