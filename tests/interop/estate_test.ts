/** Types, errors, generic calls and discovery on every release of Dubbo, with one JVM for each. */
import assert from "node:assert/strict";
import { java } from "../../adapters/java/types/mod.ts";
import { zookeeper } from "../../adapters/registry/zookeeper/mod.ts";
import { defineService, type Filter, ReferenceConfig } from "../../mod.ts";
import { commands } from "../cli/support.ts";
import { Feed, newListener, TypeScriptFeed } from "../dubbo/feed.ts";
import { application, fails, providerOf, refer, type Remote } from "../dubbo/support.ts";
import { Account, Accounts, Coded, NoFunds, TypeScriptAccounts } from "./estate/accounts.ts";
import { runMatrix } from "./estate/matrix.ts";
import { Driver, startEstate } from "./estate/peer.ts";
import { ALL_DUBBO_VERSIONS, type DubboVersion } from "./support/java.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

const BEFORE_3_3 =
  "aDeque aQueue adder entry host listOf localeScript mapOf minguo pattern precision setOf shorts socket zone";

/** The rows that have a cell which fails between two Java peers. Dunnart need not do better there. */
const BEYOND_JAVA: Record<DubboVersion, string> = {
  "3.3": "host shorts",
  "3.2": BEFORE_3_3,
  "2.7": BEFORE_3_3,
  "2.6": `bits ${BEFORE_3_3}`,
};

const NOT_FOUND = { code: "not_found", neverRan: true };

const MIXED = "[String big=BigInteger 1, String day=LocalDate 2024-02-29, String decimal=BigDecimal 1.50, " +
  "String double=Double 5.0, String int=Integer 5, String list=[Integer 1, Double 1.0], String locale=Locale zh_CN, " +
  "String long=Long 5, String longs=long[] [Long 1], String reason=enum FROZEN]";

/** What gateways and consoles send for an `Account`. */
const GENERIC_ACCOUNTS = [
  {},
  { id: 7, visits: 3n, score: 2, since: 1709201730123n, owner: null, open: null, unknown: "skipped" },
  { id: "9007199254740993", visits: "+3", open: "TRUE", grade: "A", score: "2.5e0", since: "2024-02-29 10:15:30" },
  { id: 7.9, visits: java.typed(java.bigDecimal(), "3.00"), score: 5n, balance: 1.5, points: 12 },
  { open: "yes", reason: "FROZEN", balance: "1.50", points: "123456789012345678901234567890", links: ["1", 2] },
  { class: Account.className, reason: { name: "NO_FUNDS" }, links: new Set([3]), codes: [1n, "2"] },
];

async function typesStep(driver: Remote, url: string, version: DubboVersion) {
  const { javaToJava, ...ours } = await runMatrix(driver, url);
  // Where Java only miscounts its references, as it does after a UUID before 3.3, Dunnart works around that.
  const isBeyondJava = (cell: string) => cell.replace(/references$/, "field") in javaToJava;
  for (const [direction, failures] of Object.entries(ours)) {
    assert.deepEqual(Object.entries(failures).filter(([cell]) => !isBeyondJava(cell)), [], direction);
  }
  assert.equal(ours.callingJava["aQueue field"], undefined, "A short Queue reaches every release");
  const rows = new Set(Object.keys(javaToJava).filter(isBeyondJava).map((cell) => cell.split(" ")[0]));
  assert.deepEqual(rows, new Set(BEYOND_JAVA[version].split(" ")));
}

async function callJava(t: Deno.TestContext, url: string, version: DubboVersion) {
  await using consumer = await application().start();
  const accounts = await refer(consumer, Accounts, url);

  await t.step("an erased signature can be called, and the error for a missing erasure names the fix", async () => {
    assert.equal((await accounts.byId(7n)).id, 7n);
    const unerased = defineService(Accounts.name, { byId: { args: [java.boxed(java.long())], returns: Account } });
    const call = (await refer(consumer, unerased, url)).byId(7n);
    // 2.6 looks in the implementation, which has that method too.
    if (version === "2.6") assert.equal((await call).id, 7n);
    else await fails(call, { code: "not_found", message: /java\.erased/ });
  });

  await t.step("an unknown method, service or version is not_found", async () => {
    const newer = defineService(Accounts.name, { absent: { args: [java.int()] }, none: { args: [] } });
    for (const group of [undefined, "jdk"]) {
      const proxy = await refer(consumer, newer, url, { group });
      const generic = await refer(consumer, Accounts.name, url, { group, generic: true });
      await fails(proxy.absent(1), NOT_FOUND);
      await fails(proxy.none(), NOT_FOUND);
      await fails(generic.$invoke("absent", []), NOT_FOUND);
      await fails(generic.$invoke("millis", ["int"], [1]), NOT_FOUND);
      await fails(generic.$invoke("millis", ["no.Such"], [{}]), NOT_FOUND);
    }
    await fails((await refer(consumer, Accounts, url, { version: "9" })).byId(1n), NOT_FOUND);
    const Stranger = defineService("no.Such", { none: { args: [] }, one: { args: [java.object("no.Class", {})] } });
    const stranger = await refer(consumer, Stranger, url);
    await fails(stranger.none(), NOT_FOUND);
    await fails(stranger.one({}), NOT_FOUND);
  });

  await t.step("a value inside an Object can be given its class, and keeps the one that it came with", async () => {
    assert.equal(await accounts.classify(5), "Integer 5");
    assert.equal(await accounts.classify([java.typed(java.double(), 5), 5n]), "[Double 5.0, Long 5]");
    assert.equal(await accounts.classify(await accounts.report(null)), MIXED);
  });

  await t.step("Java's exceptions arrive with their text and typed fields", async () => {
    const data = { reason: "NO_FUNDS", balance: "1.50" };
    await fails(accounts.fail("funds"), { name: NoFunds.className, message: "too poor", data });
    await fails(accounts.fail("coded"), { name: Coded.className, message: "its own text", applicationCode: 7 });
    await fails(accounts.fail("io"), { name: "java.io.IOException", message: "disk" });
    await fails(accounts.fail("late"), { name: "java.util.concurrent.TimeoutException", message: "late" });
    await fails(accounts.fail("state"), { name: "java.lang.IllegalStateException", message: "state" });
    const sql = await fails(accounts.fail("sql"), { name: "java.sql.SQLException", message: "row" });
    assert.deepEqual(sql.data, { SQLState: "23000", vendorCode: 1062, next: null });
    const generic = await refer(consumer, Accounts.name, url, { generic: true });
    await fails(generic.$invoke("fail", ["coded"]), { name: Coded.className, message: "its own text" });
  });

  await t.step("the command line takes an ISO date", async () => {
    const call = ["call", "-u", url, `${Accounts.name}:1.0.0`, "millis", "2024-02-29T10:15:30.123Z"];
    assert.equal(await commands().ok([...call, "--types", "java.util.Date"]), "1709201730123\n");
  });
}

const failAfterwards: Filter = {
  name: "fail afterwards",
  async invoke(call, next) {
    const result = await next(call);
    if (call.args[0] === "filtered") throw new Error("a secret");
    return result;
  },
};

async function serveJava(t: Deno.TestContext, driver: Remote, javaUrl: string, version: DubboVersion) {
  const served = new TypeScriptAccounts();
  await using provider = await providerOf(Accounts, served, { payload: 100_000 }).filter(failAfterwards).start();
  const [url] = provider.addresses();

  await t.step("Java calls an erased signature, and gets back the classes that it sent", async () => {
    assert.equal(await driver.call(url, "byId", 7n), await driver.call(javaUrl, "byId", 7n));
    assert.equal(await driver.call(url, "report", "mixed"), MIXED);
    assert.equal(await driver.call(url, "report", null), "[String double=Double 5.0, String long=Long 5]");
  });

  await t.step("Java catches typed exceptions, and sends no call again that has run", async () => {
    const ours = version === "2.6" ? "RuntimeException" : "RpcException";
    const expected = {
      funds: "^NoFunds NO_FUNDS 1.50: too poor$",
      fundsByName: "^NoFunds NO_FUNDS 1.50: too poor$",
      wrongField: '^RuntimeException: .*NoFunds: too poor \\(its field "reason" cannot be sent',
      coded: "^Coded 7: its own text$",
      io: "^IOException: disk$",
      sql: "^SQLException 23000 1062: row$",
      late: "^TimeoutException: late$",
      plain: "^RuntimeException: it broke$",
      nested: "^RuntimeException: another service is down$",
      wrongResult: `^${ours}: .*expected a string`,
      hugeResult: `^${ours}: .*over the limit`,
      filtered: `^${ours}: .*The provider failed`,
    };
    for (const [kind, seen] of Object.entries(expected)) {
      assert.match(await driver.call(url, "fail", kind), new RegExp(seen));
    }
    assert.deepEqual(served.runs.splice(0), Object.keys(expected));
    assert.equal(await driver.invoke(url, "fail", "java.lang.String", "plain"), "GenericException Error: it broke");
    assert.match(await driver.invoke(url, "fail", "java.lang.String", "wrongResult"), /expected a string/);
    assert.deepEqual(served.runs, ["plain", "wrongResult"]);
  });

  await t.step("a generic call's arguments are read as a Java provider reads them", async () => {
    for (const account of GENERIC_ACCOUNTS) {
      const inJava = await driver.invoke(javaUrl, "describe", Account.className, account);
      assert.match(inJava, /^\d/);
      assert.equal(await driver.invoke(url, "describe", Account.className, account), inJava);
    }
    // Only newer releases make a boolean of a number.
    assert.match(await driver.invoke(url, "describe", Account.className, { open: 2 }), /^0 0 true /);
    assert.equal(await driver.invoke(url, "millis", "java.util.Date", 5n), "Long 5");
    assert.match(await driver.invoke(url, "byId", "java.lang.Object", 7), /String id=Long 7/);
  });
}

const FEED_USED = /^gave 5; threw it broke; true; threw .*released/;

function feedProvider() {
  return application("typescript-feed").protocol({ name: "dubbo", port: 0 })
    .service({ interface: Feed, ref: new TypeScriptFeed(), group: "feeds" });
}

async function callbacks(t: Deno.TestContext, driver: Remote, javaUrl: string) {
  await t.step("a Java provider calls back, until the callback is released", async () => {
    await using consumer = await application().start();
    const feed = await refer(consumer, Feed, javaUrl, { group: "feeds", timeout: 20_000 });
    const listener = newListener();
    await feed.watch("a", listener);
    await feed.watch("b", newListener());
    await fails(feed.watch("c", newListener()), { neverRan: true, message: /callbacks/ });
    assert.equal(await feed.push("a", "abc"), "gave 5");
    assert.equal(await feed.push("a", "fail"), "threw it broke");
    assert.equal(await feed.unwatch("a", listener), true);
    assert.match(await feed.push("a", "abc"), /^threw /);
    await feed.watch("c", newListener());
    assert.equal(await feed.push("c", "abc"), "gave 5");
  });

  await t.step("a Java consumer is called back", async () => {
    await using provider = await feedProvider().start();
    const url = `${
      provider.addresses()[0]
    }?watch.1.callback=true&unwatch.1.callback=false&watch.return=true&unwatch.return=true`;
    assert.match(await driver.feed(url), FEED_USED);
  });
}

async function throughZooKeeper(driver: Remote) {
  await using server = await startZooKeeper();
  const served = new TypeScriptAccounts();
  await using provider = await providerOf(Accounts, served).use(zookeeper()).registry(server.address).start();
  assert.match(await driver.call(server.address, "byId", 7n), /^7 .* Ada /);
  assert.equal(await driver.call(server.address, "fail", "funds"), "NoFunds NO_FUNDS 1.50: too poor");
  assert.equal(await driver.invoke(server.address, "millis", "java.util.Date", 5n), "Long 5");
  assert.deepEqual(served.runs, ["funds"]);

  await using _feed = await feedProvider().use(zookeeper()).registry(server.address).start();
  assert.match(await driver.feed(server.address), FEED_USED);

  await driver.register(server.address);
  await using consumer = await application().use(zookeeper()).registry(server.address).start();
  const accounts = await new ReferenceConfig({ interface: Accounts, group: "java" }).get(consumer);
  assert.equal(await accounts.classify(5n), "Long 5");
  await fails(accounts.fail("funds"), { name: NoFunds.className });
  const generic = await new ReferenceConfig({ interface: Accounts.name, group: "java", generic: true }).get(consumer);
  assert.equal(await generic.$invoke("millis", ["java.util.Date"], [new Date(5)]), 5n);
  await provider.stop();
}

for (const version of ALL_DUBBO_VERSIONS) {
  Deno.test(`Dubbo ${version}: types, errors and generic calls in both directions`, async (t) => {
    await using peer = await startEstate(version);
    await using consumer = await application().start();
    const driver = await refer(consumer, Driver, peer.url);
    await t.step("every JDK value that Java carries to Java", () => typesStep(driver, peer.url, version));
    await callJava(t, peer.url, version);
    await serveJava(t, driver, peer.url, version);
    await callbacks(t, driver, peer.url);
    // discovery_test.ts has the rest for Dubbo 3, and 3.2 finds providers as 3.3 does.
    if (version !== "3.2") await t.step("each finds the other in ZooKeeper", () => throughZooKeeper(driver));
  });
}
