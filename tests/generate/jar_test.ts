import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import * as fc from "fast-check";
import { BadInput } from "../../adapters/java/classfile/bytes.ts";
import { ClassPath } from "../../adapters/java/classfile/class_path.ts";
import { readZip } from "../../adapters/java/classfile/zip.ts";
import { generateContracts } from "../../adapters/java/generate/mod.ts";
import { CLASSES, generateFrom, JAR, renamed, scratchFolder, zip } from "./support.ts";

const SEED = 0xcafe;
const MIB = 2 ** 20;
const SERVICES = [
  "shop.Shapes$Listener",
  "shop.Reports",
  "shop.Shapes",
  "shop.Users",
  "shop.odd.Odd",
  "shop.strict.Labels",
];
const EXPECTED = (await generateFrom(JAR)).source;

const under = (prefix, files) => [...files].map(([name, data]) => [prefix + name, data]);

Deno.test("Only interfaces that can be services are taken for them", async () => {
  assert.deepEqual([...(await generateFrom(JAR)).services.keys()], SERVICES);
});

Deno.test("A folder of classes, a folder of jars and an executable jar give what the jar gives", async () => {
  using folder = scratchFolder();
  for (const [name, data] of CLASSES) folder.write(`classes/${name}`, data);
  folder.write("classes/shop/._Users.class", "left by macOS");
  folder.write("jars/one.jar", zip([...CLASSES].slice(0, 9)));
  folder.write("jars/two.jar", zip([...CLASSES].slice(9)));
  folder.write("run.jar", Buffer.concat([Buffer.from("#!/bin/sh\nexec java -jar $0\n"), zip(CLASSES)]));
  for (const name of ["classes", "jars", "run.jar"]) {
    assert.equal((await generateFrom(join(folder.path, name))).source, EXPECTED, name);
  }
});

Deno.test("In a Spring Boot jar, Dubbo's annotations name the services, which may be in its libraries", async () => {
  using folder = scratchFolder();
  // The field `name` becomes `@DubboReference Users name`.
  const reference = "Lorg/apache/dubbo/config/annotation/DubboReference;";
  const names = {
    "shop/Model$User": "app/Main",
    "Lshop/nulls/Nulls$NonNull;": reference,
    "Ljava/lang/String;": "Lshop/Users;",
  };
  const main = Object.entries(names).reduce(
    (file, pair) => renamed(file, ...pair),
    CLASSES.get("shop/Model$User.class"),
  );
  const fat = folder.write(
    "app.jar",
    zip([
      ["org/springframework/boot/loader/Launcher.class", Buffer.from("never read")],
      ["BOOT-INF/classes/app/Main.class", main],
      ["BOOT-INF/lib/shop-api.jar", zip(CLASSES), { stored: true }],
    ]),
  );
  assert.equal((await generateFrom(fat)).source, (await generateFrom(JAR, ["shop.Users"])).source);
});

Deno.test("In a multi-release jar the class for the latest Java wins", async () => {
  using folder = scratchFolder();
  const point = (name) => [["shop/Model$Point.class", renamed(CLASSES.get("shop/Model$Point.class"), "x", name)]];
  const versions = [...under("META-INF/versions/17/", point("in17")), ...under("META-INF/versions/9/", point("in9"))];
  const { source } = await generateFrom(folder.write("api.jar", zip([...versions, ...CLASSES])));
  assert.equal(source, EXPECTED.replaceAll("  x: ", "  in17: "));
});

Deno.test("A corrupt or oversized jar is refused with the cause", async () => {
  using folder = scratchFolder();
  const whole = zip(CLASSES);
  const users = CLASSES.get("shop/Users.class");
  const zeros = Buffer.alloc(4 * MIB);
  const flipped = zip([["shop/Users.class", users, { stored: true }]]);
  flipped[200] ^= 1;
  const cases = [
    [Buffer.alloc(0), /it is not a jar, or is cut short/],
    [Buffer.from("<html>404 Not Found</html>"), /it is not a jar, or is cut short/],
    [whole.subarray(0, whole.length >> 1), /it is not a jar, or is cut short/],
    [whole.subarray(100), /its list of entries is corrupt/],
    [flipped, /its entry "shop\/Users.class" is corrupt: its checksum is wrong/],
    [zip([["shop/Users.class", users.subarray(0, 300)]]), /"shop\/Users.class" is corrupt: it is cut short/],
    [zip([["shop/Users.class", zeros]]), /"shop\/Users.class" is corrupt: it is not a class file/],
    [zip([["shop/Users.class", zeros, { size: 100 }]]), /unpacks to more than it declares, as in a zip bomb/],
    [zip([["shop/Users.class", zeros, { size: 9 * MIB }]]), /too large for a class: .* 9 MiB, and the limit is 8 MiB/],
    [zip([["data.bin", zeros, { size: 4000 * MIB }]]), /it may be a zip bomb: it unpacks to at least 4000 MiB/],
    [zip([["shop/Users.class", zeros, { copies: 200 }]]), /its entries overlap, as in a zip bomb/],
    [
      zip([["BOOT-INF/lib/a.jar", zip([["b", zeros, { size: 2000 * MIB }]])]]),
      /in "BOOT-INF\/lib\/a.jar", it may be a zip/,
    ],
  ];
  const assertRefused = (path, reason) =>
    assert.rejects(generateFrom(path), (error) => {
      assert.ok(error instanceof BadInput, error);
      assert.match(error.message, /^Cannot read ".*bad\.jar": /);
      assert.match(error.message, reason);
      return true;
    });
  for (const [data, reason] of cases) await assertRefused(folder.write("bad.jar", data), reason);
  // The file is sparse, so it takes no room.
  Deno.truncateSync(join(folder.path, "bad.jar"), 600 * MIB);
  await assertRefused(join(folder.path, "bad.jar"), /it is 600 MiB, and the limit is 512 MiB/);
});

function classPathWith(changed) {
  const files = [...new Map([...CLASSES, ...changed])]
    .map(([name, data]) => [name.slice(0, -".class".length).replaceAll("/", "."), { name, read: () => data }]);
  return new ClassPath([{ label: "changed.jar", isLibrary: false, files: new Map(files) }]);
}

Deno.test("Classes that extend or hold themselves without end are survived", () => {
  const rows = CLASSES.get("shop/Model$Rows.class");
  const extending = (base) => renamed(rows, "<R:Ljava/lang/Object;>Ljava/util/ArrayList<TR;>;", `<R:TR;>${base}`);
  const problemsWith = (file) =>
    generateContracts(classPathWith([["shop/Model$Rows.class", file]]), ["shop.Users"]).problems.join("\n");
  assert.match(problemsWith(extending("Ljava/util/ArrayList<Lshop/Model$Rows;>;")), /rows.* its type contains itself/);
  assert.match(problemsWith(extending("Lshop/Model$Rows<Lshop/Model$Rows<TR;>;>;")), /shop\.Users\.rows: /);
});

const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from("<>;LT[*.\0\xff")))), {
  minLength: 1,
  maxLength: 4,
});

function damaged(data, changes) {
  const copy = Buffer.from(data);
  for (const [at, byte] of changes) copy[at % copy.length] = byte;
  return copy;
}

Deno.test("A damaged class is refused, or else still gives contracts", async () => {
  const outcomes = { refused: 0, generated: 0 };
  await fc.assert(
    fc.property(fc.constantFrom(...CLASSES.keys()), edits, (name, changes) => {
      try {
        const classes = classPathWith([[name, damaged(CLASSES.get(name), changes)]]);
        assert.match(generateContracts(classes, SERVICES).source, /defineService/);
        outcomes.generated++;
      } catch (error) {
        if (!(error instanceof BadInput)) throw error;
        outcomes.refused++;
      }
    }),
    { seed: SEED, numRuns: Number(Deno.env.get("FUZZ_RUNS") ?? 300) },
  );
  assert.ok(outcomes.refused > 30 && outcomes.generated > 30, JSON.stringify(outcomes));
});

Deno.test("A damaged jar is refused, or else its classes are intact", async () => {
  const some = [...CLASSES].slice(0, 3);
  const jar = zip(some);
  await fc.assert(
    fc.asyncProperty(edits, async (changes) => {
      try {
        for (const { read } of await readZip(damaged(jar, changes))) {
          assert.ok(some.some(([, it]) => it.equals(read())));
        }
      } catch (error) {
        if (!(error instanceof BadInput)) throw error;
      }
    }),
    { seed: SEED, numRuns: 300 },
  );
});
