// Never run: types_test.ts has the compiler check this file.
import { z } from "zod";
import {
  type Authenticator,
  Bootstrap,
  contextKey,
  defineService,
  type Filter,
  type FullPeer,
  type GenericService,
  type Invocation,
  isDeclaredError,
  type MethodSpec,
  type Peer,
  RpcContext,
  type ServiceContract,
  type ServiceImplementation,
  type ServiceProxy,
  withOptions,
} from "../../mod.ts";
import { typeOf } from "./type_of.ts";

const Orders = defineService("shop.Orders", {
  find: {
    args: [z.string()],
    returns: z.object({ id: z.string(), note: z.string().default("") }),
    errors: {
      NO_SUCH_ORDER: { status: 404, data: z.object({ id: z.string() }) },
      ARCHIVED: { status: 410, data: z.object({ on: z.string().transform((text) => new Date(text)) }) },
    },
  },
  watch: { yields: z.number(), errors: { CLOSED: {} } },
  count: { returns: z.number() },
}, { strict: true, errors: { FORBIDDEN: { status: 403 } } });

export const ref: ServiceImplementation<typeof Orders> = {
  find(id) {
    if (id === "old") throw Orders.errors.ARCHIVED({ on: "2020-01-01" }, { message: "Archived", cause: 1 });
    if (id === "") throw Orders.errors.NO_SUCH_ORDER({ id });
    return { id };
  },
  async *watch() {
    yield 1;
    throw Orders.errors.CLOSED();
  },
  count() {
    throw Orders.errors.FORBIDDEN();
  },
};
// @ts-expect-error: there is no such error
Orders.errors.NO_SUCH_ODER({ id: "" });
// @ts-expect-error: the data has the wrong type
Orders.errors.NO_SUCH_ORDER({ id: 1 });
// @ts-expect-error: the data is missing
Orders.errors.NO_SUCH_ORDER();
// @ts-expect-error: it has no data
Orders.errors.CLOSED({});

declare const orders: ServiceProxy<typeof Orders>;
declare const error: unknown;
typeOf(orders.find("")).is<Promise<{ id: string; note: string }>>();
if (isDeclaredError(error, orders.find)) {
  typeOf(error.applicationCode).is<"NO_SUCH_ORDER" | "ARCHIVED" | "FORBIDDEN">();
  typeOf(error.status).is<number>();
  if (error.applicationCode === "ARCHIVED") typeOf(error.data).is<{ on: Date }>();
}
if (isDeclaredError(error, withOptions(orders, {}).find, "NO_SUCH_ORDER")) typeOf(error.data).is<{ id: string }>();
if (isDeclaredError(error, orders.watch)) typeOf(error.applicationCode).is<"CLOSED" | "FORBIDDEN">();
// @ts-expect-error: that error is another method's
isDeclaredError(error, orders.count, "CLOSED");
declare const generic: GenericService;
if (isDeclaredError(error, generic.$invoke)) typeOf(error.applicationCode).is<string>();

// @ts-expect-error: a misspelt key beside right ones
defineService("a", { find: { args: [z.string()], retruns: z.string() } });
// @ts-expect-error: a misspelt key alone
defineService("a", { find: { idempotnet: true } });
// @ts-expect-error: a misspelt key of an error
defineService("a", { find: { args: [], errors: { GONE: { status: 410, date: z.string() } } } });
// @ts-expect-error: a misspelt option
defineService("a", { find: { args: [] } }, { stict: true, errors: {} });

// What compiled before the keys were checked still does.
export function define<const Methods extends Record<string, MethodSpec>>(methods: Methods) {
  return defineService("a", methods);
}
typeOf(new Bootstrap().getCache().get(define({ now: { returns: z.date() } })).now()).is<Promise<Date>>();
declare const specs: Record<string, MethodSpec>;
export const loose: ServiceContract[] = [defineService("a", specs), defineService("a", {}), Orders];
defineService<{ listed(): void; unlisted(): void }>("a", { listed: {} });

const user = contextKey<{ name: string }>("user");
typeOf(user.get()).is<{ name: string }>();
typeOf(user.find()).is<{ name: string } | undefined>();
typeOf(RpcContext.current().peer.headers).is<Headers>();
// @ts-expect-error: the value has the wrong type
user.set(RpcContext.current(), "ada");
new Bootstrap().authenticate({
  connection: (peer) => (user.set(peer, { name: "ada" }), peer.cookies.has("session")),
  call: (call) => Promise.resolve(call.peer.protocol === "local" || user.get({ ...call }).name === "ada"),
}, { strict: true });
// @ts-expect-error: a strict hook answers true or false
new Bootstrap().authenticate({ call: (call) => user.find(call) }, { strict: true });

// A unit test may write a peer by hand, while hooks and filters given to a Bootstrap can count on its headers.
declare const hooks: Authenticator, plainFilter: Filter, fullFilter: Filter<FullPeer>, invocation: Invocation;
const byHand: Peer = { protocol: "tcp", address: "127.0.0.1:1" };
hooks.connection?.(byHand, "secret");
plainFilter.invoke({ ...invocation, peer: byHand }, () => Promise.resolve());
new Bootstrap().authenticate(hooks).filter(plainFilter).use({ filters: [plainFilter, fullFilter] })
  .authenticate({ connection: (peer) => peer.headers.has("cookie"), call: (call) => call.peer?.cookies.has("id") })
  .filter({ name: "a", invoke: (call, next) => call.peer?.headers.has("a") && next({ ...call, peer: byHand }) });
