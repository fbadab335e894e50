import { defineService } from "@dunnart/rpc";
import { java } from "@dunnart/rpc/java";
import { z } from "zod";
import * as mini from "zod/mini";

const Money = z
  .object({ cents: z.bigint().min(0n), currency: z.enum(["EUR", "USD"]).default("EUR") })
  .meta({ id: "Money" });
const Address = z.object({ city: z.string() }).readonly().meta({ id: "Address" });
const Tree = z.object({
  name: z.string(),
  get children() {
    return z.array(Tree);
  },
});
const Folder = z
  .object({
    changed: z.date(),
    get folders() {
      return z.map(z.string(), Folder);
    },
  })
  .meta({ id: "Folder" });
const Node = java.object("com.example.Node", { id: java.long(), next: java.nullable(java.lazy(() => Node)) });

/** For each method that gives back its argument: the schema, and the JSON of a value that fits. */
export const ECHOES = {
  date: [z.date(), "2024-02-29T12:00:00.000Z"],
  bigint: [z.int64(), 12],
  bytes: [z.instanceof(Uint8Array).refine((bytes) => bytes.length === 3), "AAEC"],
  file: [z.file().mime(["image/svg+xml"]).max(100), "data:image/svg+xml;name=a.svg;last-modified=5;base64,AAEC"],
  blob: [z.instanceof(Blob).refine((blob) => blob.size > 0), "data:text/plain;base64,AAEC"],
  map: [z.map(z.int(), z.set(z.date()).max(2)), { 7: ["2024-02-29T12:00:00.000Z"] }],
  holes: [z.array(z.string().optional()), ["a", null]],
  pair: [z.tuple([z.date().optional(), z.boolean()]), [null, true]],
  money: [Money, { cents: 5, currency: "USD" }],
  addresses: [z.object({ from: Address, to: Address.optional() }), { from: { city: "Perth" } }],
  tree: [Tree, { name: "a", children: [{ name: "b", children: [] }] }],
  forest: [z.array(Tree), [{ name: "a", children: [] }]],
  folder: [
    Folder,
    { changed: "2024-02-29T12:00:00.000Z", folders: { a: { changed: "2020-01-01T00:00:00.000Z", folders: {} } } },
  ],
  tags: [z.object({ tags: z.set(z.string()).default(new Set(["new"])) }), { tags: ["a"] }],
  mini: [mini.object({ at: mini.date() }), { at: "2024-02-29T12:00:00.000Z" }],
  java: [Node, { id: 1, next: { id: 2, next: null } }],
  "odd {name}/": [z.string(), "a"],
};

export const Echo = defineService(
  "test.Echo",
  Object.fromEntries(Object.entries(ECHOES).map(([name, [schema]]) => [name, { args: [schema], returns: schema }])),
  { strict: true },
);

export const Orders = defineService(
  "test.Orders",
  {
    find: {
      args: [z.string()],
      returns: z.object({ total: Money, to: Address }).optional(),
      idempotent: true,
      errors: {
        NO_SUCH_ORDER: { status: 404, data: z.object({ id: z.string() }), message: "No such order" },
        SHIPPED: { status: 409, data: z.object({ on: z.date() }) },
        LOCKED: { status: 409 },
      },
    },
    search: { args: [z.string().optional(), z.int(), z.int().default(10)], returns: z.int() },
    reset: { args: [] },
    audit: { args: [z.string()], oneway: true },
    watch: { args: [], yields: z.string() },
    load: { receives: z.string() },
  },
  { strict: true, errors: { FORBIDDEN: { status: 403 } } },
);

const orders = {
  find(id) {
    if (id === "shipped") throw Orders.errors.SHIPPED({ on: new Date(0) });
    if (id === "locked") throw Orders.errors.LOCKED();
    if (id === "secret") throw Orders.errors.FORBIDDEN();
    if (id === "crash") throw new Error("The database is gone");
    if (id === "slow") {
      return new Promise((resolve) => setTimeout(resolve, 100));
    }
    if (id === "none") return undefined;
    if (id !== "7") throw Orders.errors.NO_SUCH_ORDER({ id });
    return { total: { cents: 5n }, to: { city: "Perth" } };
  },
  search: (_text, _from, limit) => limit,
  reset() {},
  audit() {},
  async *watch() {},
  load() {},
};

export const services = [
  { interface: Echo, ref: Object.fromEntries(Object.keys(ECHOES).map((name) => [name, (value) => value])) },
  { interface: Orders, ref: orders, group: "eu", version: "1.0.0" },
  { interface: Orders, ref: orders, group: "eu", version: "2.0.0" },
];
