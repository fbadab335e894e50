/** An operator's session, against NATS and two providers that `dunnart serve` runs. */
import assert from "node:assert/strict";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { ReferenceConfig } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { app } from "../support/apps.ts";
import { startNats } from "../support/nats.ts";
import { eventually, sleep } from "../support/wait.ts";
import { commands, dunnart, scratch, server, start } from "./support.ts";

const RULE = "com.example.Shop:1.0.0:.condition-router";
const canaryRule = (track) =>
  `configVersion: v3.1
scope: service
key: com.example.Shop:1.0.0
conditions:
  - to:
      - match: track = ${track}
`;

Deno.test("the command line against a running cluster", async (t) => {
  await using registry = await startNats();
  using files = scratch();
  const env = { DUBBO_REGISTRY_ADDRESS: registry.address };
  const { ok, json, fails } = commands(env);
  await using monitor = await server(["monitor"], env);
  const config = files.file(
    "application.yml",
    `dubbo:
  application: { name: shop, qos-port: 0, qos-token: s3cret-qos }
  registry: { address: "${registry.address}" }
  protocol: { name: tcp }
  provider: { warmup: 0, parameters: { track: "\${WHO:none}" } }
  metrics: { enabled: true }
  monitor: { protocol: registry, interval: 300 }
`,
  );
  await using stable = await server(["serve", "tests/cli/fixtures/shop.ts", "-c", config], { WHO: "stable" });
  await using canary = await server(["serve", "tests/cli/fixtures/shop.ts", "-c", config, "--protocol", "ws"], {
    WHO: "canary",
    DUBBO_PROVIDER_WEIGHT: "50",
  });
  const [[stableAt], [canaryAt]] = [stable.addresses, canary.addresses];
  await using consumer = app().use(nats()).registry(registry.address);
  const shop = await new ReferenceConfig({ interface: "com.example.Shop", version: "1.0.0", generic: true }).get(
    consumer,
  );

  await t.step("ls", async () => {
    assert.equal(
      await ok(["ls"]),
      `SERVICE                 PROVIDERS  PROTOCOLS  APPLICATIONS
com.example.Shop:1.0.0          2  tcp,ws     shop
eu/com.example.Stock            2  tcp,ws     shop
us/com.example.Stock            2  tcp,ws     shop
dunnart.Monitor                 1  tcp        dunnart-monitor
`,
    );
    const providers = await ok(["ls", "Shop"]);
    assert.match(providers, new RegExp(`${stableAt} +shop +100 +- +\\d+[sm] .*track=stable`));
    assert.match(providers, new RegExp(`${canaryAt} +shop +50 +- +\\d+[sm] .*track=canary`));
    const [stock, ...others] = await commands().json(["ls", "Stock", "-g", "eu", "-c", config]);
    assert.deepEqual([stock.service.key, others], ["eu/com.example.Stock", []]);
    assert.deepEqual(stock.providers.map((it) => [it.address, it.parameters.token]), [[stableAt, "***"], [
      canaryAt,
      "***",
    ]]);
    assert.match(await ok(["ls", "--url", stableAt]), /^com.example.Shop:1.0.0 +1 +tcp +shop$/m);
    await fails(3, /No provider of Shopp; did you mean "Shop"/, ["ls", "Shopp"]);
    await fails(3, /there is com.example.Shop:1.0.0/, ["ls", "Shop:2"]);
    assert.deepEqual(await json(["ls", "--namespace", "elsewhere"]), []);
  });

  await t.step("describe", async () => {
    const text = await ok(["describe", "Shop"]);
    assert.match(
      text,
      /^com.example.Shop:1.0.0 \(shop, 2 providers\)\n {2}greet\(string\): string {2}\[idempotent\]\n/,
    );
    for (
      const line of ["notify()  [one-way]", "sum(stream<number>): number", "shout(stream<string>): stream<string>"]
    ) {
      assert.ok(text.includes(`\n  ${line}\n`), text);
    }
    assert.ok(text.includes("place({ id: bigint, placed: Date, note?: string, tags: string[] })"), text);
    const [{ methods }] = await json(["describe", "com.example.Shop", "add", "-u", canaryAt]);
    assert.deepEqual(methods.map(({ name, args }) => [name, args.map(({ type }) => type)]), [["add", [
      "number",
      "number",
    ]]]);
    assert.match(await ok(["describe", "eu/Stock", "-u", stableAt]), /give --token/);
    assert.match(
      await ok(["describe", "eu/Stock", "-u", stableAt], { env: { DUNNART_TOKEN: "s3cret-eu" } }),
      /level\(\): string/,
    );
    await fails(3, /no method "gret"; did you mean "greet"/, ["describe", "Shop", "gret"]);
  });

  await t.step("call takes plain and typed values", async () => {
    assert.equal(await ok(["call", "Shop", "greet", "007"]), '"Hello 007"\n');
    assert.equal(await ok(["call", "com.example.Shop:1.0.0", "add", "-2", "-"], { input: "0.5\n" }), "-1.5\n");
    const order = { id: 7, placed: "2030-01-31T12:00:00.000Z", tags: ["a"] };
    assert.equal(await ok(["call", "Shop", "place", JSON.stringify(order)]), `${JSON.stringify(order, null, 2)}\n`);
    const typed = [{ $bigint: "-9007199254740993" }, { $date: order.placed }, { $bytes: "AAH/" }, {
      $map: [[1, { $set: [] }]],
    }];
    assert.deepEqual(await json(["call", "Shop", "mirror", JSON.stringify(typed)]), typed);
    assert.deepEqual(await json(["call", "Shop", "attachments", "-a", "tenant=a=b", "-a", "x="]), {
      tenant: "a=b",
      x: "",
    });
    assert.equal(await ok(["call", "Shop", "notify"]), "");
    assert.equal(await json(["call", "us/Stock", "level"]), "us");
    assert.equal(await json(["call", "Stock", "level", "-g", "eu", "-u", stableAt, "--token", "s3cret-eu"]), "eu");
  });

  await t.step("call prints a stream as it comes, and sends one from its input", async () => {
    await using endless = start(["call", "Shop", "ticks", "1e9"], env);
    await endless.waitFor(/^0\n1\n2\n/);
    assert.equal(await ok(["call", "Shop", "sum"], { input: "1\n\n2\r\n3" }), "6\n");
    assert.equal(await ok(["call", "Shop", "shout"], { input: 'one\n"two"\n' }), '"ONE"\n"TWO"\n');
    await fails(2, /A line of input is not JSON/, ["call", "Shop", "sum"], { input: "1\n{\n" });
  });

  await t.step("call's exit code tells why it failed", async () => {
    await fails(1, /threw RangeError \(E_STOCK\): a\\u001b\[2J\\u000ab\n {2}data: /, [
      "call",
      "Shop",
      "raise",
      "a\x1b[2J\nb",
    ]);
    assert.deepEqual(JSON.parse(await fails(1, /./, ["call", "Shop", "raise", "gone", "--json"])).error, {
      code: "application",
      message: "gone",
      name: "RangeError",
      applicationCode: "E_STOCK",
      data: { left: { $bigint: "0" } },
    });
    await fails(2, /Argument 2 of com.example.Shop:1.0.0.add/, ["call", "Shop", "add", "1", "two"]);
    await fails(2, /any of eu\/com.example.Stock, us\/com.example.Stock/, ["call", "Stock", "level"]);
    await fails(3, /did you mean "greet"/, ["call", "Shop", "gret"]);
    await fails(3, /routing left none/, ["call", "Shop", "who", "--tag", "gray"]);
    await fails(5, /within its timeout/, ["call", "Shop", "pause", "2000", "-t", "300"]);
    await fails(6, /needs its token/, ["call", "eu/Stock", "level", "-u", stableAt, "--token", "s3cret-wrong"]);
  });

  await t.step("rule stores a canary rule that moves traffic, and refuses a bad one", async () => {
    const answerers = async () =>
      [...new Set(await Promise.all(Array.from({ length: 60 }, () => shop.$invoke("who"))))].sort();
    assert.equal(await ok(["rule", "set", RULE, files.file("canary.yml", canaryRule("canary"))]), `${RULE}: stored\n`);
    await eventually(async () => assert.deepEqual(await answerers(), ["canary"]));
    assert.equal(await json(["call", "Shop", "who"]), "canary");
    await fails(2, /Cannot use the rule .*conditons/, ["rule", "set", RULE, "-"], {
      input: canaryRule("stable").replace("conditions", "conditons"),
    });
    assert.equal(
      (await json(["rule", "set", RULE, "-", "--dry-run"], { input: canaryRule("stable") })).result,
      "valid",
    );
    assert.equal(await ok(["rule", "get", RULE]), canaryRule("canary"));

    // A start-up file is not a rule, and a broken one does not stop the command.
    const center = hostOf(consumer).configCenter;
    await center.set("dubbo", "dubbo.properties", "dubbo.consumer.timeout=soon\ndubbo.registry.password=s3cret");
    assert.deepEqual(await json(["rule", "ls"]), [RULE]);
    await fails(3, /No rule is stored/, ["rule", "get", "dubbo.properties"]);
    await center.remove("dubbo", "dubbo.properties");

    await fails(3, /did you mean "com.example.Shop:1.0.0:.cond/, ["rule", "rm", RULE.replace(":.", ".")]);
    assert.deepEqual(await json(["rule", "rm", RULE]), { key: RULE, result: "removed" });
    await eventually(async () => assert.deepEqual(await answerers(), ["canary", "stable"]));
  });

  await t.step("rule set warns of a key that matches nothing, and ls says where it found nothing", async () => {
    const unversioned = RULE.replace("1.0.0", "");
    await fails(2, /make the two agree/, ["rule", "set", unversioned, "-", "--dry-run"], { input: canaryRule("a") });
    const cases = [[unversioned, "conditions: []", RULE], ["shpo.tag-router", "tags: []", "shop.tag-router"]];
    for (const [key, input, nearest] of cases) {
      const { code, stdout, stderr } = await dunnart(["rule", "set", key, "-"], { env, input });
      assert.deepEqual([code, stdout], [0, `${key}: stored\n`]);
      assert.match(stderr, new RegExp(`No listed provider .*did you mean "${nearest}"`));
      await ok(["rule", "rm", key]);
    }
    const { stderr } = await dunnart(["ls", "--namespace", "prod"], { env });
    assert.equal(stderr, `No services are listed at ${registry.address}, namespace "prod".\n`);
  });

  await t.step("config names each value's source, the config centre included, and masks secrets", async () => {
    await hostOf(consumer).configCenter.set("shop", "dubbo.properties", "dubbo.consumer.timeout=4000");
    const variables = { WHO: "me", DUBBO_CONSUMER_CREDENTIALS: "s3cret", DUBBO_CONSUMER_RETRIES: "0" };
    const address = registry.address.replace("//", "//me:s3cret@");
    const text = await ok(["config", "-c", config, "-r", address], { env: variables });
    assert.doesNotMatch(text, /s3cret/);
    assert.match(text, /^application.qosToken +\*\*\* +file .*application.yml$/m);
    assert.match(text, /^consumer.retries +0 +environment$/m);
    assert.match(text, /^consumer.timeout +4000 +config-center shop\/dubbo.properties$/m);
    assert.match(text, /^registries.default.address +\S*\*\*\*@127.0.0.1:\d+ +option$/m);
    assert.deepEqual(await json(["config", "consumer.timeout", "-c", config, "--offline"], { env: variables }), [
      { key: "consumer.timeout", value: 1000, source: "default" },
    ]);
  });

  await t.step("top shows live traffic, from the endpoints that it finds and from the monitor", async () => {
    let loading = true;
    const load = (async () => {
      for (; loading; await sleep(2)) await Promise.allSettled([shop.$invoke("who"), shop.$invoke("raise", ["no"])]);
    })();
    const once = ["-n", "1", "-i", "700"];
    try {
      for (const source of [[], ["--monitor"], ["--url", monitor.addresses[0]]]) {
        await eventually(async () => {
          const { rows, problems } = await json(["top", "Shop", ...once, ...source]);
          assert.deepEqual([rows.map(({ process }) => process), problems], [[undefined, stableAt, canaryAt], []]);
          const [all, one, other] = rows;
          assert.ok(Math.abs(all.callsPerSecond - one.callsPerSecond - other.callsPerSecond) < 1e-6);
          assert.ok(Math.abs(all.errorsPerSecond / all.callsPerSecond - 0.5) < 0.1 && all.meanMs > 0);
          assert.equal(all.p99Ms > 0, source.length === 0);
        }, 30_000);
      }
      await using watching = start(["top", "--ops", stable.operations, "--methods", "-i", "700"], env);
      await watching.waitFor(/^SERVICE +METHOD +APPLICATION +PROVIDER +CALLS\/S +ERRORS\/S +MEAN MS +P99 MS +ACTIVE$/m);
      await watching.waitFor(/^com.example.Shop:1.0.0 +who +shop +127.0.0.1:\d+ +[\d.]+ +0 /m);
      assert.deepEqual((await json(["top", "--consumers", ...once])).rows, []);
    } finally {
      loading = false;
      await load;
    }
    await monitor.waitFor(/"event":"report".*"method":"raise"/);
  });

  await t.step("serve finishes its calls on a signal, unregisters and exits 0", async () => {
    const direct = new ReferenceConfig({
      interface: "com.example.Shop",
      version: "1.0.0",
      generic: true,
      url: canaryAt,
    });
    const before = canary.printed.stdout.split("pausing").length;
    const running = (await direct.get(consumer)).$invoke("pause", [1000]);
    await eventually(() => canary.printed.stdout.split("pausing").length > before);
    canary.kill("SIGTERM");
    assert.equal(await running, "rested");
    const { code, stdout } = await canary.exited;
    assert.deepEqual([code, stdout.trim().split("\n").at(-1)], [0, '{"event":"stopped"}']);
    assert.deepEqual((await json(["ls", "Shop"]))[0].providers.map(({ address }) => address), [stableAt]);
    stable.kill("SIGINT");
    assert.equal((await stable.exited).code, 0);
    assert.match(await ok(["describe", "com.example.Shop"]), /\(shop, 0 providers\)/);
    assert.match(await ok(["top", "-n", "1"]), /from the monitor\nNo calls to show/);
  });
});

Deno.test("a registry that refuses the password gives exit code 6", async () => {
  await using registry = await startNats({ config: "authorization { user: app, password: s3cret-right }" });
  const { fails } = commands({ DUBBO_REGISTRY_ADDRESS: registry.address.replace("//", "//app:s3cret-wrong@") });
  for (const command of [["ls"], ["config"], ["monitor", "-p", "0"]]) await fails(6, /NATS/, command);
});
