import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Bootstrap } from "../../mod.ts";
import { signatureOf } from "../../adapters/java/calls/signature.ts";
import { java } from "../../adapters/java/types/mod.ts";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { describeService } from "../../src/metadata/describe.ts";
import { serviceId } from "../../src/service/method.ts";
import * as shop from "./fixtures/contracts.ts";
import { CLASSES, complaintsOf, generateFrom, JAR, load, renamed, scratchFolder, zip } from "./support.ts";

const FIXTURES = "tests/generate/fixtures";

const issuesOf = (type, value) => type["~standard"].validate(value).issues;

async function assertTidy(file) {
  const complaints = await Promise.all([
    complaintsOf("fmt", "--check", "--line-width", "80", file),
    complaintsOf("fmt", "--check", "--line-width", "120", file),
    complaintsOf("lint", file),
  ]);
  assert.equal(complaints.join(""), "");
}

Deno.test("The fixture's contracts are what its jar gives, in any order of its entries", async () => {
  using folder = scratchFolder();
  const expected = Deno.readTextFileSync(`${FIXTURES}/contracts.ts`);
  assert.equal((await generateFrom(JAR)).source, expected);
  assert.equal((await generateFrom(folder.write("reversed.jar", zip([...CLASSES].reverse())))).source, expected);
});

// `deno task check` checks its types, and those that fixtures/usage.ts expects of it.
Deno.test("Generated code is formatted at any line width, and passes the linter", async () => {
  await assertTidy(`${FIXTURES}/contracts.ts`);
});

Deno.test("Each method has the descriptor that the JVM finds it by", () => {
  const methods = [...shop.Users.methods.values()];
  assert.deepEqual(Object.fromEntries(methods.map((it) => [it.name, `${it.javaName} ${signatureOf(it).descriptor}`])), {
    byId: "byId Ljava/lang/Object;",
    echo: "echo Ljava/lang/Object;",
    findByLong: "find J",
    findByString: "find Ljava/lang/String;",
    findByStringAndRole: "find Ljava/lang/String;Lshop/Model$Role;",
    flush: "flush ",
    later: "later J",
    pay: "pay Ljava/math/BigDecimal;",
    removeAll: "removeAll [Ljava/lang/Object;",
    rows: "rows Ljava/util/List;",
    save: "save Lshop/Model$User;",
    search: "search Ljava/lang/String;I",
  });
  assert.equal(signatureOf(shop.Shapes.methods.get("follow")).descriptor, "Lshop/Shapes$Listener;");
  assert.deepEqual(["watch", "trace"].map((name) => shop.Shapes.methods.get(name).kind), ["server-stream", "duplex"]);
});

Deno.test("Annotations decide what may be null, and static and transient fields stay out", () => {
  const user = { name: "Ada", age: 36 };
  assert.deepEqual(
    Object.keys(shop.ModelUser["~standard"].validate(user).value),
    ["id", "name", "email", "age", "born", "roles", "tags", "balances", "friends"],
  );
  assert.deepEqual(issuesOf(shop.ModelUser, { ...user, name: null })[0].path, ["name"]);
  assert.deepEqual(issuesOf(shop.ModelUser, { ...user, tags: [null] })[0].path, ["tags", 0]);
  assert.equal(issuesOf(shop.Label, { text: "", note: null, aliases: [null] }), undefined);
  assert.deepEqual(issuesOf(shop.Label, { text: "", note: null, aliases: null })[0].path, ["aliases"]);
});

Deno.test("Recursive generic classes have finite schemas", () => {
  const { methods } = describeService(serviceId("shop.Shapes"), "shop", shop.Shapes.methods.values());
  for (const { name, args } of methods) for (const schema of args) assert.ok(schema["x-java-type"], name);
});

Deno.test("Generated contracts serve and call", async () => {
  const ada = { id: 7n, name: "Ada", email: null, age: 36, born: new Date(0), tags: ["a"], balances: { EUR: "1.50" } };
  const user = { ...ada, roles: new Set(["ADMIN"]), friends: { total: 0n, items: [] } };
  const unused = (contract) => Object.fromEntries([...contract.methods.keys()].map((name) => [name, () => {}]));
  const users = {
    ...unused(shop.Users),
    search: () => ({ code: 0, data: { total: 1n, items: [user] } }),
    pay: (balance) => Promise.reject(java.exception(shop.NoFunds, "No funds", { role: "GUEST", balance })),
  };
  const shapes = {
    ...unused(shop.Shapes),
    adopt: (filter) => ({ name: filter.filter.field }),
  };
  await using provider = await new Bootstrap().use(dubbo()).application("shop").protocol({ name: "dubbo", port: 0 })
    .service({ interface: shop.Users, ref: users }).service({ interface: shop.Shapes, ref: shapes }).start();
  await using consumer = await new Bootstrap().use(dubbo()).application("buyer").consumer({ timeout: 20_000 })
    .reference({ interface: shop.Users, url: provider.addresses()[0] })
    .reference({ interface: shop.Shapes, url: provider.addresses()[0] }).start();
  const cache = consumer.getCache();

  assert.deepEqual((await cache.get(shop.Users).search("Ada", 1)).data.items, [user]);
  const error = await cache.get(shop.Users).pay("1.50").catch((error) => error);
  assert.deepEqual([error.name, error.data.role, error.data.balance], ["shop.Model$NoFunds", "GUEST", "1.50"]);
  const filter = { $class: "shop.Model$Not", filter: { $class: "shop.Model$Equals", field: "Rex", value: 1 } };
  assert.deepEqual(await cache.get(shop.Shapes).adopt(filter), { $class: "shop.Model$Animal", name: "Rex" });
});

Deno.test("What cannot be mapped is named with its method, and the rest is written", async () => {
  const { problems, services } = await generateFrom(JAR, ["shop.Reports"]);
  const expected = [
    /^shop\.Reports: Audit audit\(\) is left out, since absent\.Audit is in none of the jars$/,
    /^shop\.Reports: EnumMap<Role, String> titles\(\) is left out, since Java cannot send java\.util\.EnumMap/,
    /^shop\.Reports: void upload\(InputStream data\) is left out, since no helper declares java\.io\.InputStream$/,
    /^shop\.Reports\.latest: field summary of shop\.Model\$Report is left out, since .* java\.util\.Optional/,
    /^shop\.Reports\.latest: field audit of shop\.Model\$Report is left out, since absent\.Audit is in none/,
  ];
  assert.equal(problems.length, expected.length);
  expected.forEach((pattern, i) => assert.match(problems[i], pattern));
  assert.deepEqual([...services], [["shop.Reports", 1]]);

  using folder = scratchFolder();
  const partial = [...CLASSES].filter(([name]) => !/Crud|Entity/.test(name));
  const rest = (await generateFrom(folder.write("partial.jar", zip(partial)), ["shop.Users"])).problems.join("\n");
  assert.match(rest, /shop\.Users: the methods inherited from shop\.Crud are left out/);
  assert.match(rest, /shop\.Users\.find, .*: the fields that shop\.Model\$User inherits are left out, since .*Entity/);
});

Deno.test("Names from a jar stay text", async () => {
  const code = "globalThis.ran = true";
  const fields = {
    email: `"+(${code})+"`,
    age: `\\"\n\u2028${code}//`,
    born: "`${" + code + "}`",
    tags: "\u202e\ud800 \u3164",
    balances: "W".repeat(90),
  };
  const methods = { flush: `*/ ${code} /*`, later: "@ts-nocheck", rows: "../../etc/passwd", search: "constructor" };
  const edit = (
    path,
    names,
  ) => [path, Object.entries(names).reduce((file, [from, to]) => renamed(file, from, to), CLASSES.get(path))];
  const service = 'shop/"*\\';
  using folder = scratchFolder();
  const jar = zip(
    new Map([
      ...CLASSES,
      edit("shop/Model$User.class", fields),
      edit("shop/Model$Role.class", { GUEST: `"]); ${code}; (["` }),
      edit("shop/Model$Report.class", { summary: `\n${code}\r${code}` }),
      edit("shop/Users.class", { ...methods, amount: `*/${code}/*` }),
      [`${service}.class`, edit("shop/Reports.class", { "shop/Reports": service })[1]],
    ]),
  );
  const { source } = await generateFrom(folder.write("odd.jar", jar));
  const contracts = await load(source);

  assert.equal(globalThis.ran, undefined);
  const declared = Object.keys(contracts.ModelUser["~standard"].jsonSchema.input({ target: "draft-07" }).properties);
  for (const name of Object.values(fields)) assert.ok(declared.includes(name), name);
  const javaNames = [...contracts.Users.methods.values()].map(({ javaName }) => javaName);
  for (const name of Object.values(methods)) assert.ok(javaNames.includes(name), name);
  assert.equal(issuesOf(contracts.Role, `"]); ${code}; (["`), undefined);
  assert.equal(contracts.___.name, 'shop."*\\');
  assert.equal(Buffer.from(source).toString(), source);
  assert.doesNotMatch(source, /[\u202e\u2028\u3164\r]|(\/\/|\*) @ts-/);
  await assertTidy(folder.write("contracts.ts", source));
});
