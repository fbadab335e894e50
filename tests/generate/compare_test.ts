import assert from "node:assert/strict";
import { z } from "zod";
import { defineService } from "../../mod.ts";
import { readDefinitions } from "../../adapters/java/api/definition.ts";
import { compareContract } from "../../adapters/java/check/compare.ts";
import { generateContracts } from "../../adapters/java/generate/mod.ts";
import { java } from "../../adapters/java/types/mod.ts";
import * as shop from "./fixtures/contracts.ts";
import { classPathOf, definitionText, JAR, load } from "./support.ts";

const jar = await classPathOf(JAR);
const published = (options) => readDefinitions([definitionText(options)], console)[0].classes;

function differences(classes, name, methods, sides = ["consumer", "provider"]) {
  return compareContract([...defineService(name, methods).methods.values()], classes, name, sides)
    .filter(({ text }) => !text.startsWith("the contract l"))
    .map(({ stops, text }) => `${stops ? "stops" : "warns"}: ${text}`);
}

const [TEXT, INT, LONG] = [java.string(), java.int(), java.long()];
const Role = java.enum("a.Model$Role", ["ADMIN", "GUEST"]);
const Other = java.object("a.Other", { size: INT });

/** What the contract's type for a field leads to when it is sent to Java, and when it is read from Java. */
function verdicts(type, javaType) {
  const classes = published({ fields: { value: javaType } });
  const User = java.object("a.Model$User", { value: type });
  return [{ save: { args: [User] } }, { find: { args: [LONG], returns: User } }]
    .map((methods) => differences(classes, "a.Users", methods, ["consumer"])[0]?.slice(0, 5) ?? "same").join(" ");
}

Deno.test("A generated contract agrees with its jar", () => {
  for (const { name, methods } of [shop.Users, shop.Shapes, shop.Labels]) {
    // The inner levels of a Nest have no declared type.
    const typed = [...methods.values()].filter(({ name }) => name !== "nest");
    assert.deepEqual(compareContract(typed, jar, name, ["consumer"]), []);
    assert.deepEqual(compareContract(typed, jar, name, ["provider"]).filter(({ method }) => method !== "nest"), []);
  }
});

Deno.test("A field's verdict depends on the way that its value travels", () => {
  const rows = [
    [java.localDateTime(), "java.util.Date", "stops stops"],
    [LONG, "int", "stops warns"],
    [INT, "long", "warns stops"],
    [INT, "java.lang.Integer", "same same"],
    [java.nullable(INT), "int", "warns same"],
    [TEXT, "java.math.BigDecimal", "stops warns"],
    [TEXT, "a.Model.Role", "stops warns"],
    [Role, "a.Model.Role", "same same"],
    [java.enum(Role["~java"].className, ["ADMIN", "GUEST", "OWNER"]), "a.Model.Role", "warns warns"],
    [java.enum(Role["~java"].className, ["ADMIN", "GEUST"]), "a.Model.Role", "stops warns"],
    [java.date("java.sql.Timestamp"), "java.util.Date", "same same"],
    [java.date(), "java.sql.Timestamp", "stops warns"],
    [java.list(INT), "java.util.List<java.lang.Long>", "stops stops"],
    [java.list(TEXT), "java.util.List<? extends java.lang.String>", "same same"],
    [java.list(TEXT), "java.util.List<T>", "same same"],
    [java.list(TEXT), "java.util.Set<java.lang.String>", "warns warns"],
    [java.list(TEXT), "java.util.Deque<java.lang.String>", "stops warns"],
    [java.list(TEXT), "java.lang.String", "stops stops"],
    [java.list(Other, "a.Rows"), "a.Rows<a.Other>", "same same"],
    [java.set(Role), "java.util.EnumSet<a.Model.Role>", "stops warns"],
    [java.record(TEXT), "java.util.Map<java.lang.Long,java.lang.String>", "stops stops"],
    [java.array(java.array(LONG)), "long[][]", "same same"],
    [java.any(), "java.util.Date", "warns warns"],
    [Other, "java.lang.Object", "same same"],
    [Other, "a.Marker", "same same"],
    [TEXT, "a.Marker", "stops stops"],
    [Other, "a.Animal", "stops stops"],
    [java.object("a.Dog", { name: TEXT, tricks: INT }), "a.Animal", "same same"],
    [java.object("a.Dog", { name: INT }), "a.Animal", "stops stops"],
    [java.list(java.object("a.Animal", { name: INT })), "java.lang.Object", "stops stops"],
  ];
  assert.deepEqual(
    rows.map(([type, javaType], i) => `${i} ${javaType}: ${verdicts(type, javaType)}`),
    rows.map(([, javaType, expected], i) => `${i} ${javaType}: ${expected}`),
  );
});

Deno.test("A difference names the field and both types, through generics and inheritance", () => {
  const User = java.object("shop.Model$User", { id: TEXT, born: java.localDateTime(), emial: TEXT, nickname: TEXT });
  const search = { args: [TEXT, INT], returns: shop.Result(shop.Page(User)) };
  assert.deepEqual(differences(jar, "shop.Users", { search }), [
    "stops: field emial of shop.Model$User is java.lang.String in the contract, and Java has no such field, but has java.lang.String email",
    "stops: field id of shop.Model$User is java.lang.String in the contract and java.lang.Long in Java",
    "stops: field born of shop.Model$User is java.time.LocalDateTime in the contract and java.util.Date in Java",
    "warns: field nickname of shop.Model$User is java.lang.String in the contract, and Java has no such field",
  ]);
  const pay = { args: [java.bigDecimal()], throws: [java.object("shop.Model$NoFunds", { balance: java.double() })] };
  assert.match(differences(jar, "shop.Users", { pay })[0], /^stops: field balance .* double .* java\.math\.BigDecimal/);
});

Deno.test("A method is matched as the JVM matches it", () => {
  const of = (methods, side = "consumer") => differences(jar, "shop.Users", methods, [side]).join("\n");
  assert.match(of({ byId: { args: [LONG], returns: shop.ModelUser } }), /^stops: argument 1 is long .* java\.erased\(/);
  assert.equal(of({ byId: { args: [LONG], returns: shop.ModelUser } }, "provider"), "");
  assert.match(of({ find: { args: [INT] } }), /^stops: Java has no method find\(int\); it has find\(long\) and /);
  assert.equal(
    of({ serach: { args: [TEXT] } }),
    'warns: Java has no method serach(java.lang.String); did you mean "search"?',
  );
  assert.equal(of({ find: { args: [z.string()], returns: shop.ModelUser }, flush: {} }), "");
  assert.match(of({ later: { args: [LONG], yields: shop.ModelUser } }), /^stops: it is server-stream .* unary in Java/);
});

Deno.test("An enum whose toString() hides its names is not held against a contract", () => {
  const classes = published({ fields: { role: "a.Model.Role" }, roles: ["1: administrator", "2: guest"] });
  assert.deepEqual(
    differences(classes, "a.Users", { save: { args: [java.object("a.Model$User", { role: Role })] } }),
    [],
  );
});

Deno.test("A contract whose type has no end is compared only so far", () => {
  const Nest = (item) => java.object("shop.Model$Nest", { inner: java.lazy(() => Nest(java.list(item))) });
  assert.deepEqual(differences(jar, "shop.Shapes", { nest: { args: [], returns: Nest(TEXT) } }, ["consumer"]), []);
});

Deno.test("Contracts are generated from a definition, in the form of Dubbo 3 or of 2.7", async () => {
  const fields = { id: "long", roles: "java.util.Map<java.lang.String, java.util.Set<a.Model.Role>>", tag: "a.Marker" };
  const { source, problems } = generateContracts(published({ fields }), ["a.Users"]);
  assert.deepEqual(problems, []);
  assert.match(source, /java\.object\("a\.Model\$User"/);
  assert.match(source, /roles: Record<string, Set<Role> \| null> \| null;/);
  const inPlace = Object.fromEntries(Object.entries(fields).map(([name, type]) => [name, { type, properties: {} }]));
  inPlace.tag = { $ref: "$.types[3]" };
  assert.equal(generateContracts(published({ fields: inPlace }), ["a.Users"]).source, source);
  const { Users } = await load(source);
  assert.deepEqual(compareContract([...Users.methods.values()], published({ fields }), "a.Users", ["consumer"]), []);
});
