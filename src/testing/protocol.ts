import { Bootstrap } from "../bootstrap/bootstrap.ts";
import type { ProtocolOptions } from "../config/options.ts";
import { RpcContext } from "../invoker/context.ts";
import { withOptions } from "../invoker/proxy.ts";
import type { Adapter } from "../ports/adapter.ts";
import { defineService, type ServiceContract, type ServiceProxy } from "../service/contract.ts";
import { RpcError, type RpcErrorCode } from "../service/error.ts";
import { deferred, ignore } from "../util/deferred.ts";
import { equal, eventually, mentions, ok, rejection, until } from "./expect.ts";
import { cases, type ContractCase, type Defer, suite, type SuiteOptions } from "./suite.ts";

/** A protocol to test, between two applications. The abilities that it may `skip` are `streams` and `cancel`. */
export interface ProtocolSubject extends SuiteOptions {
  /** The adapter that offers it. */
  readonly adapter: Adapter;
  /** The consumer's adapter, where each end needs its own. @default adapter */
  readonly consumerAdapter?: Adapter;
  /** The protocol's name, and any other settings. It listens on 127.0.0.1. */
  readonly protocol: ProtocolOptions & { readonly name: string };
  /** Gives a port that nothing else will take while it is unused. Without it, the protocol picks one. */
  readonly freePort?: () => number;
}

interface Probes {
  echo(value: unknown): unknown;
  fail(): void;
  /** Gives what it knows of its call, and attaches a value to the reply. */
  inspect(): { attachment: string; timeLeft: number };
  /** Answers once the case calls `release`. */
  hold(): Promise<string>;
  note(text: string): void;
  double(items: AsyncIterable<number>): AsyncIterable<number>;
}

const TIMEOUT = 30_000, PAYLOAD = 65_536;
const QUIET = { debug: ignore, info: ignore, warn: ignore, error: ignore };

function contract(name = "test.Probes") {
  const methods = {
    echo: {},
    fail: {},
    inspect: {},
    hold: {},
    note: { oneway: true },
    double: { stream: "duplex" },
  } as const;
  return defineService<Probes>(name, methods);
}

type Proxy = ServiceProxy<ReturnType<typeof contract>>;

interface Rig {
  readonly provider: Bootstrap;
  readonly probes: Proxy;
  /** The signal of each call of `hold` so far. */
  readonly held: AbortSignal[];
  readonly notes: string[];
  release(): void;
  refer(service: ServiceContract): Promise<Proxy>;
  /** Starts another provider on the port of the first. */
  restart(): Promise<unknown>;
}

async function createRig(subject: ProtocolSubject, defer: Defer): Promise<Rig> {
  const held: AbortSignal[] = [], notes: string[] = [];
  const released = deferred<string>();
  const ref: Probes = {
    echo: (value) => value,
    fail() {
      throw new Error("out of stock");
    },
    inspect() {
      const { attachments, replyAttachments, deadline = Infinity } = RpcContext.current();
      replyAttachments["served-by"] = "probes";
      return { attachment: attachments.tenant, timeLeft: deadline - Date.now() };
    },
    hold() {
      held.push(RpcContext.current().signal);
      return released.promise;
    },
    note: (text) => void notes.push(text),
    async *double(items) {
      for await (const item of items) yield item * 2;
    },
  };

  function start(application: Bootstrap): Promise<Bootstrap> {
    defer(() => application.stop());
    return application.logger(QUIET).start();
  }
  const serve = (port: number): Promise<Bootstrap> =>
    start(
      new Bootstrap().use(subject.adapter).protocol({ ...subject.protocol, host: "127.0.0.1", port, payload: PAYLOAD })
        .service({ interface: contract(), ref }),
    );
  const provider = await serve(subject.freePort?.() ?? 0);
  const [url] = provider.addresses();

  async function refer(service: ServiceContract): Promise<Proxy> {
    const consumer = new Bootstrap().use(subject.consumerAdapter ?? subject.adapter)
      .reference({ interface: service, url, timeout: TIMEOUT, retries: 0, payload: PAYLOAD });
    return (await start(consumer)).getCache().get(service) as Proxy;
  }
  const probes = await refer(contract());
  const release = (): void => released.resolve("released");
  defer(release);
  return { provider, probes, held, notes, release, refer, restart: () => serve(Number(/:(\d+)[^:]*$/.exec(url)![1])) };
}

async function failure(call: Promise<unknown>, ...codes: RpcErrorCode[]): Promise<RpcError> {
  const error = await rejection(call, "The call");
  ok(error instanceof RpcError, `A call must fail with an RpcError, not ${error}`);
  ok(codes.includes(error.code), `Expected ${codes.join(" or ")}, got ${error.code}: ${error.message}`);
  return error;
}

const CALLS = cases<Rig>({
  async "carries plain values both ways"({ probes }) {
    for (const value of ["", "größe 😀", -1.5, true, null, [1, [2]], { a: { b: ["c"] } }, "x".repeat(40_000)]) {
      equal(await probes.echo(value), value, "The value echoed");
    }
    equal(await probes.$echo("ping"), "ping", "The answer to $echo");
  },

  async "gives each of many calls its own reply, and none waits for a slow one"({ probes, release }) {
    const slow = probes.hold();
    const numbers = Array.from({ length: 50 }, (_, i) => i);
    equal(await Promise.all(numbers.map((i) => probes.echo(i))), numbers, "The replies");
    release();
    equal(await slow, "released", "The slow reply");
  },

  async "carries a handler's error, and does not claim that it never ran"({ probes }) {
    const error = await failure(probes.fail(), "application");
    mentions(error, "out of stock");
    equal(error.neverRan, false, "neverRan");
  },

  async "refuses a service that is not there, as never run"({ refer }) {
    const missing = await refer(contract("test.Missing"));
    equal((await failure(missing.echo(1), "not_found")).neverRan, true, "neverRan");
  },

  async "carries attachments both ways, and the deadline"({ probes }) {
    let replied: Record<string, string> = {};
    const options = { attachments: { tenant: "blue" }, onReplyAttachments: (given: typeof replied) => replied = given };
    const { attachment, timeLeft } = await withOptions(probes, options).inspect();
    equal([attachment, replied["served-by"]], ["blue", "probes"], "The attachments");
    ok(timeLeft > 0 && timeLeft <= TIMEOUT + 1000, `The handler had ${timeLeft} ms of ${TIMEOUT} left`);
  },

  async "ends a call at its timeout, on both sides"({ probes, held }) {
    await failure(withOptions(probes, { timeout: 500 }).hold(), "timeout");
    await until(() => held.every(({ aborted }) => aborted), "the handler's signal");
    equal(await probes.echo(1), 1, "The next reply");
  },

  async "delivers a one-way call"({ probes, notes }) {
    await probes.note("hello");
    await eventually(() => equal(notes, ["hello"], "What the handler was given"));
  },

  async "refuses a message over the payload limit, and goes on working"({ probes }) {
    await failure(probes.echo("x".repeat(2 * PAYLOAD)), "too_large");
    equal(await probes.echo(1), 1, "The next reply");
  },

  async "lets a running call finish when the provider stops"({ probes, provider, held, release }) {
    const running = probes.hold();
    await until(() => held.length > 0, "the handler to begin");
    const stopping = provider.stop();
    await until(() => provider.state === "stopping", "the provider to begin stopping");
    release();
    equal(await running, "released", "The reply");
    await stopping;
  },

  async "fails calls while the provider is gone, and finds its successor"({ probes, provider, restart }) {
    await probes.echo(1);
    await provider.stop();
    await eventually(async () =>
      ok((await failure(probes.echo(1), "unavailable", "no_provider")).neverRan, "neverRan is unset")
    );
    await restart();
    await eventually(() => probes.echo(1));
  },
});

const CANCELLING = cases<Rig>({
  async "tells the handler when its caller cancels"({ probes, held }) {
    const controller = new AbortController();
    const failed = failure(withOptions(probes, { signal: controller.signal }).hold(), "cancelled");
    await until(() => held.length > 0, "the handler to begin");
    controller.abort();
    await failed;
    await until(() => held[0].aborted, "the handler's signal");
  },
}, "cancel");

const STREAMS = cases<Rig>({
  async "streams both ways, in order"({ probes }) {
    const sent = Array.from({ length: 500 }, (_, i) => i), received = [];
    async function* items(): AsyncIterable<number> {
      yield* sent;
    }
    for await (const item of probes.double(items())) received.push(item);
    equal(received, sent.map((item) => item * 2), "The items");
  },
}, "streams");

/** The contract of the `Protocol` port. A transport passes it too, under `nativeProtocol`. */
export function protocolContract(subject: ProtocolSubject): ContractCase[] {
  return suite([...CALLS, ...CANCELLING, ...STREAMS], subject, (defer) => createRig(subject, defer));
}
