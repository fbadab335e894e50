/** The Java interface `Accounts`, and an implementation that answers as Java's does. */
import { java, type JavaValue } from "../../../adapters/java/types/mod.ts";
import { defineService, RpcError } from "../../../mod.ts";
import { ESTATE } from "./peer.ts";

const NAME = `${ESTATE}.Accounts`;
const Reason = java.enum(`${NAME}$Reason`, ["NO_FUNDS", "FROZEN"]);

export const Account = java.object(`${NAME}$Account`, {
  id: java.long(),
  visits: java.int(),
  open: java.boolean(),
  grade: java.char(),
  score: java.double(),
  owner: java.nullable(java.string()),
  reason: java.nullable(Reason),
  balance: java.nullable(java.bigDecimal()),
  points: java.nullable(java.bigInteger()),
  since: java.nullable(java.date()),
  links: java.nullable(java.list(java.long())),
  codes: java.nullable(java.array(java.int())),
});

export const NoFunds = java.object(`${NAME}$NoFunds`, { reason: Reason, balance: java.bigDecimal() });
export const Coded = java.object(`${NAME}$Coded`, { code: java.int(), msg: java.string() });
const Report = java.nullable(java.record(java.any()));

export const Accounts = defineService(NAME, {
  byId: { args: [java.erased(java.long())], returns: Account },
  describe: { args: [Account], returns: java.string() },
  classify: { args: [java.any()], returns: java.string() },
  report: { args: [Report], returns: Report },
  millis: { args: [java.date()], returns: java.long() },
  fail: { args: [java.string()], returns: java.string(), throws: [NoFunds, Coded] },
});

const FUNDS = { reason: "NO_FUNDS", balance: "1.50" } as const;

/** The ways in which a call can fail once its handler has run. */
const FAILURES: Record<string, () => unknown> = {
  funds: () => Promise.reject(java.exception(NoFunds, "too poor", FUNDS)),
  fundsByName: () => Promise.reject(java.exception(NoFunds.className, "too poor", FUNDS)),
  wrongField: () => Promise.reject(java.exception(NoFunds.className, "too poor", { reason: 1 })),
  coded: () => Promise.reject(java.exception(Coded.className, "its own text", { code: 7 })),
  io: () => Promise.reject(java.exception("java.io.IOException", "disk")),
  sql: () => Promise.reject(java.exception("java.sql.SQLException", "row", { SQLState: "23000", vendorCode: 1062 })),
  late: () => Promise.reject(java.exception("java.util.concurrent.TimeoutException", "late")),
  plain: () => Promise.reject(new Error("it broke")),
  nested: () => Promise.reject(new RpcError("unavailable", "another service is down", { neverRan: true })),
  wrongResult: () => 42,
  hugeResult: () => "x".repeat(200_000),
  filtered: () => "a filter throws after this",
};

export class TypeScriptAccounts {
  /** The kind of each call to `fail`. */
  readonly runs: string[] = [];

  byId(id: bigint) {
    return { id, visits: 0, open: false, grade: "\0", score: 0, owner: "Ada" };
  }

  describe(it: JavaValue<typeof Account>) {
    const list = (items: unknown[] | null) => items && `[${items.join(", ")}]`;
    const { id, visits, open, grade, score, owner, reason, balance, points, since, links, codes } = it;
    const primitives = [id, visits, open, grade.charCodeAt(0), score.toFixed(1)];
    return [...primitives, owner, reason, balance, points, since && +since, list(links), list(codes)].map(String)
      .join(" ");
  }

  classify(value: unknown) {
    return typeof value;
  }

  report(given: unknown) {
    return given ?? { double: java.typed(java.double(), 5), long: java.typed(java.long(), 5n) };
  }

  millis(when: Date) {
    return BigInt(+when);
  }

  fail(kind: string) {
    this.runs.push(kind);
    return FAILURES[kind]();
  }
}
