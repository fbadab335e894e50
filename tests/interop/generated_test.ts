/** The peers' services, called and served through generated contracts alone, on every release of Dubbo. */
import assert from "node:assert/strict";
import { java } from "../../adapters/java/types/mod.ts";
import { newListener, TypeScriptFeed } from "../dubbo/feed.ts";
import { ADA } from "../dubbo/model.ts";
import { application, providerOf, refer } from "../dubbo/support.ts";
import { freePort } from "../support/wait.ts";
import { ESTATE, startEstate } from "./estate/peer.ts";
import { AS_RECEIVED, ROWS } from "./matrix/rows.ts";
import { generated } from "./support/generated.ts";
import { ALL_DUBBO_VERSIONS } from "./support/java.ts";

const INTERFACES = [
  ...["Matrix", "Accounts", "Driver", "Feed"].map((name) => `${ESTATE}.${name}`),
  ...["Types", "Calls"].map((name) => `dunnart.interop.wire.${name}`),
];
/** The fields of `Holder` that cannot be left null. */
const PRIMITIVES = Object.fromEntries(
  ROWS.filter((it) => /^[a-z]+$/.test(it.javaType)).map((it) => [it.name, it.value]),
);
const DOG = { $class: "dunnart.interop.wire.Model$Dog", name: "Rex", collar: "BLUE" };

/** An implementation that has every method of the contract. Those not given return their argument. */
function serving(contract, methods = {}) {
  const echoes = [...contract.methods.keys()].map((name) => [name, (value) => value]);
  return { interface: contract, ref: { ...Object.fromEntries(echoes), ...methods } };
}

async function matrixFailures(matrix, samples) {
  const failures = {};
  for (const [name, value] of Object.entries(samples).filter(([name]) => matrix[name])) {
    const cells = {
      argument: () => matrix[name](value),
      field: async () => (await matrix.hold(name, { ...PRIMITIVES, [name]: value }))[name],
      exception: () => matrix.fail(name).catch((error) => error.data[name]),
    };
    for (const [place, call] of Object.entries(cells)) {
      await call().then((got) => assert.deepEqual(got, value)).catch((e) => failures[`${name} ${place}`] = e.message);
    }
  }
  return failures;
}

for (const version of ALL_DUBBO_VERSIONS) {
  Deno.test(`Generated contracts on Dubbo ${version}`, async (t) => {
    const { contracts, problems } = await generated(version, INTERFACES);
    const { Matrix, Accounts, Driver, Feed, Types, Calls, Failure, NoFunds, OrderException } = contracts;
    assert.deepEqual(problems.filter((problem) => !problem.includes("to Java either")), []);

    const port = freePort();
    const samples = {};
    const matrix = serving(Matrix, {
      share: (_, holder) => holder,
      hold: (_, holder) => holder,
      fail: (row) => Promise.reject(java.exception(Failure, "it failed", { ...PRIMITIVES, [row]: samples[row] })),
    });
    await using provider = await providerOf(Matrix, matrix.ref, { port })
      .service(serving(Types))
      .service({ interface: Feed, ref: new TypeScriptFeed(), group: "feeds", timeout: 20_000 })
      .service(serving(Accounts, {
        byId: (id) => ({ id, visits: 1, open: true, grade: "A", score: 2.5, owner: "Grace", reason: "FROZEN" }),
        fail: () => Promise.reject(java.exception(NoFunds, "too poor", { reason: "NO_FUNDS", balance: "1.50" })),
      }))
      .service(serving(Calls, {
        pickByInt: (value) => `int ${value}`,
        pickByLong: (value) => `long ${value}`,
        older: (person) => ({ ...person, age: person.age + 1 }),
        fail: () => Promise.reject(java.exception(OrderException, "out of stock", { code: 42, order: "A-1" })),
      })).start();
    await using peer = await startEstate(version, port);
    await using consumer = await application().start();
    const driver = await refer(consumer, Driver, peer.url);
    const [ours] = provider.addresses();

    await t.step("every JDK value that Java carries to Java is carried both ways", async () => {
      const remote = await refer(consumer, Matrix, peer.url);
      for (const { name, value } of ROWS) {
        samples[name] = value === AS_RECEIVED ? await remote.sample(name).catch(() => null) : value;
      }
      const rowOf = (cell) => cell.split(" ")[0];
      const beyondJava = new Set(Object.keys(await driver.matrix(peer.url)).map(rowOf));
      assert.ok(beyondJava.size < ROWS.length / 2);
      for (const failures of [await matrixFailures(remote, samples), await driver.matrix(ours)]) {
        assert.deepEqual(Object.entries(failures).filter(([cell]) => !beyondJava.has(rowOf(cell))), []);
      }
    });

    await t.step("an inherited generic method and a declared exception, both ways", async () => {
      const accounts = await refer(consumer, Accounts, peer.url);
      assert.equal((await accounts.byId(7n)).owner, "Ada");
      const { data } = await accounts.fail("funds").catch((error) => error);
      assert.deepEqual([data.reason, data.balance], ["NO_FUNDS", "1.50"]);
      assert.match(await driver.call(ours, "byId", 7n), /^7 1 true 65 2.5 Grace FROZEN null/);
      assert.equal(await driver.call(ours, "fail", "funds"), "NoFunds NO_FUNDS 1.50: too poor");
    });

    await t.step("a listener is called back, both ways", async () => {
      const feed = await refer(consumer, Feed, peer.url, { group: "feeds", timeout: 20_000 });
      await feed.watch("a", newListener());
      assert.equal(await feed.push("a", "abc"), "gave 5");
      const callbacks = "watch.1.callback=true&unwatch.1.callback=true&watch.return=true&unwatch.return=true";
      assert.match(await driver.feed(`${ours}?${callbacks}`), /^gave 5; threw .*it broke; true; gave 5$/);
    });

    // The group "relay" has Java pass each call on to the provider above.
    for (const group of [undefined, "relay"]) {
      await t.step(`overloads, subclasses and cycles, served by ${group ? "TypeScript" : "Java"}`, async () => {
        const calls = await refer(consumer, Calls, peer.url, { group });
        assert.deepEqual([await calls.pickByInt(1), await calls.pickByLong(1n)], ["int 1", "long 1"]);
        assert.deepEqual(await calls.older(ADA), { ...ADA, age: 37 });
        assert.equal((await calls.fail("declared").catch((error) => error)).data.order, "A-1");

        const types = await refer(consumer, Types, peer.url, { group });
        assert.deepEqual(await types.echoAnimal(DOG), DOG);
        assert.deepEqual(await types.echoPeople([ADA, null]), [ADA, null]);
        assert.deepEqual(await types.echoTreeMap(new Map([[1n, "RED"]])), new Map([[1n, "RED"]]));
        const root = { label: "root", parent: null, children: [] };
        root.children.push({ label: "leaf", parent: root, children: [] });
        const tree = await types.echoTree(root);
        assert.equal(tree.children[0].parent, tree);
      });
    }
  });
}
