/** The command line with no registry server. */
import assert from "node:assert/strict";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { operationsAddress, ops } from "../../adapters/ops/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { measured, Work, worker } from "../ops/support.ts";
import { app, serve } from "../support/apps.ts";
import { makeCertificates } from "../support/certificates.ts";
import { ROOT } from "../support/process.ts";
import { freePort } from "../support/wait.ts";
import { commands, scratch, server, start } from "./support.ts";

const { ok, json, fails } = commands();

Deno.test("there is help for every command, and the manual has every option and exit code", async () => {
  const manual = Deno.readTextFileSync(`${ROOT}docs/reference/cli.md`);
  const overview = await ok(["--help"]);
  const names = [...overview.matchAll(/^ {2}([a-z]+) /gm)].map(([, name]) => name);
  assert.deepEqual(names, [
    "serve",
    "ls",
    "describe",
    "call",
    "rule",
    "config",
    "top",
    "monitor",
    "generate",
    "check",
    "openapi",
  ]);
  for (const [, meaning] of overview.matchAll(/^ {2}\d {2}(.*)/gm)) assert.ok(manual.includes(meaning), meaning);
  for (const name of names) {
    const help = await ok([name, "--help"]);
    assert.match(help, new RegExp(`Usage: dunnart ${name} [^]*--json`));
    for (const [option] of help.matchAll(/--[a-z-]+/g)) {
      assert.ok(manual.includes(option), `${option} is not in the manual`);
    }
  }
});

Deno.test("a mistake in the command is named, with exit code 2", async () => {
  await fails(2, /Unknown command "lss"; did you mean "ls"/, ["lss"]);
  await fails(2, /Unknown option "--tokn"; did you mean "--token"/, ["ls", "--tokn=s3cret"]);
  await fails(2, /--url takes a value: ADDRESS/, ["ls", "--url", "--verbose"]);
  await fails(2, /--timeout must be a whole number/, ["ls", "-t", "5s"]);
  await fails(2, /Usage: dunnart call SERVICE METHOD/, ["call", "Shop"]);
  await fails(2, /^\{"error":\{"code":"usage","message":"Say where to look/, ["ls", "--json"]);
  await fails(2, /is not a rule's key/, ["rule", "set", "shop", "-"], { input: "key: shop" });
  await fails(2, /Rules need a config centre/, ["rule", "ls"]);
  await fails(2, /missing\.yml/, ["config", "-c", "missing.yml"]);
  await fails(2, /"missing\.ts": there is no such file/, ["serve", "missing.ts"]);
  await fails(2, /"missing\.yml": there is no such file/, ["rule", "set", "a.tag-router", "missing.yml"]);
  await fails(2, /rule set a.tag-router canary.yml/, ["rule", "set", "canary.yml", "a.tag-router"]);
  await fails(2, /exports no service/, ["serve", "src/util/deferred.ts"]);
});

Deno.test("what cannot be reached gives exit code 4", async () => {
  const closed = `127.0.0.1:${freePort()}`;
  await fails(4, /Cannot connect/, ["call", "A", "b", "-u", `tcp://${closed}`]);
  await fails(4, /NATS/, ["ls", "-r", `nats://me:s3cret@${closed}`]);
  await fails(4, /Add --offline/, ["config", "-r", `nats://${closed}`]);
  await fails(4, /Cannot read operations endpoints/, ["top", "--ops", closed]);
  await using taken = await serve(Work, worker, { on: app().use(ops()).application({ qosPort: 0 }) });
  await fails(4, /Cannot listen/, ["serve", "tests/cli/fixtures/shop.ts", "-p", taken.addresses()[0].split(":")[2]]);
  await fails(4, /Metrics are off/, ["top", "--ops", operationsAddress(taken)]);
});

Deno.test("a direct address works on every protocol, and without a catalog", async () => {
  await using provider = await serve(Work, worker, {
    on: app().use(http(), dubbo()).protocol({ name: "http", port: 0 }).protocol({ name: "dubbo", port: 0 }),
    protocol: { catalog: false },
  });
  const [overHttp, overDubbo, bare] = provider.addresses();
  for (const url of [overHttp, overDubbo]) {
    assert.match(await ok(["describe", "Work", "-u", url]), /add\(number, number\): number/);
    assert.equal(await json(["call", "Work", "add", "1", "2", "-u", url]), 3);
  }
  await fails(3, /does not list its services/, ["ls", "-u", bare]);
  assert.equal(await ok(["call", "test.Work", "count", "2", "--stream", "-u", bare]), "0\n1\n");
  using files = scratch();
  const config = files.file("static.json", JSON.stringify({ registry: { providers: [overHttp, overDubbo] } }));
  assert.match(await ok(["ls"], { env: { DUNNART_CONFIG: config } }), /^test.Work +2 +dubbo,http /m);
});

Deno.test("a peer's control characters never reach the terminal", async () => {
  const odd = "a\x1b]0;x\x07\r\n\x9b\u202eb";
  await using provider = await serve(Work, { ...worker, big: () => odd }, {
    on: measured().application({ name: odd, qosPort: 0 }),
    service: { version: odd },
  });
  using files = scratch();
  const config = files.file(
    "app.properties",
    `dubbo.application.qos-port=${new URL(operationsAddress(provider)).port}`,
  );
  const url = ["-u", provider.addresses()[0]];
  for (const args of [["ls", ...url], ["describe", "Work", ...url], ["top", "-c", config, "-n", "1", "-i", "100"]]) {
    const text = await ok(args);
    assert.ok(text.includes("a\\u001b]0;x\\u0007\\u000d\\u000a\\u009b\\u202eb"), text);
    assert.doesNotMatch(text.replaceAll("\n", ""), /\p{C}/u);
  }
  const printed = await ok(["call", "Work", "big", "1", "--json", ...url]);
  assert.doesNotMatch(printed.trim(), /\p{C}/u);
  assert.equal(JSON.parse(printed), odd);
});

Deno.test("call ends quietly when its reader goes", async () => {
  await using provider = await serve(Work, worker);
  const args = [
    "run",
    "--quiet",
    "-A",
    "adapters/cli/mod.ts",
    "call",
    "Work",
    "count",
    "1e9",
    "-u",
    provider.addresses()[0],
  ];
  const child = new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stdout: "piped", stderr: "piped" }).spawn();
  for await (const _ of child.stdout) break;
  assert.deepEqual([await new Response(child.stderr).text(), (await child.status).code], ["", 0]);
});

Deno.test("serve runs a set-up function, and call gets in with mutual TLS and credentials", async () => {
  using certs = makeCertificates();
  using files = scratch();
  const ssl = {
    serverKeyCertChainPath: certs.server.cert,
    serverPrivateKeyPath: certs.server.key,
    serverTrustCertCollectionPath: certs.ca.cert,
  };
  const config = files.file("tls.json", JSON.stringify({ ssl, protocol: { name: "tcp", sslEnabled: true } }));
  await using guarded = await server(["serve", "tests/cli/fixtures/guarded.ts", "-c", config, "--name", "guarded"]);
  assert.deepEqual([guarded.application, guarded.services], ["guarded", ["com.example.Shop:1.0.0"]]);
  const greet = ["call", "Shop", "greet", "Ada", "-u", guarded.addresses[0].replace(/\?.*/, "")];
  const tls = ["--ca", certs.ca.cert, "--cert", certs.client.cert, "--key", certs.client.key];
  assert.equal(await json([...greet, ...tls], { env: { DUNNART_CREDENTIALS: "s3cret-key" } }), "Hello Ada");
  await fails(6, /refused the connection/, [...greet, ...tls, "--credentials", "s3cret-wrong"]);
  await fails(4, /certificate/, [...greet, "--tls"]);
  await fails(4, /another host name/, [...greet, ...tls, "--server-name", "other.example"]);
  guarded.kill("SIGTERM");
  assert.equal((await guarded.exited).code, 0);
});

Deno.test("the canary rule in the manual is one that rule set takes", async () => {
  const page = Deno.readTextFileSync(`${ROOT}docs/reference/operations.md`);
  const [, input] = /```yaml\n(# canary.yml[^`]*)```/.exec(page);
  const [, key] = /dunnart rule set (\S+) canary.yml/.exec(page);
  assert.equal(await ok(["rule", "set", key, "-", "--dry-run"], { input }), `${key}: valid\n`);
});

Deno.test("--encoding and --spring-files read a Java team's files", async () => {
  using folder = scratch();
  const file = folder.file("application.yml", "spring.profiles.active: prod\ndubbo.consumer.group: dev");
  const inGbk = (before, after = "") => new Blob([before, Uint8Array.of(0xb6, 0xa9, 0xb5, 0xa5), after]).bytes();
  await Deno.writeFile(folder.file("application-prod.yml", ""), await inGbk("dubbo.consumer.group: "));
  const config = ["config", "consumer", "-c", file, "--spring-files"];
  await fails(2, /GBK.*--encoding/, config);
  assert.match(await ok([...config, "--encoding", "gbk"]), /consumer\.group +"?订单/);
  const input = await inGbk("key: a\ntags: [{name: ", ", addresses: ['10.0.0.1:1']}]");
  assert.match(await ok(["rule", "set", "a.tag-router", "-", "--dry-run", "--encoding", "gbk"], { input }), /valid/);
});

Deno.test("ZooKeeper is tried for its own timeout, or else --timeout, or else 5 s", async () => {
  const address = `zookeeper://127.0.0.1:${freePort()}`;
  await Promise.all([
    fails(4, /within 5000 ms/, ["ls", "-r", address]),
    fails(4, /within 5000 ms[^]*Add --offline/, ["config", "-r", address]),
    fails(4, /within 400 ms/, ["config", "-r", address, "-t", "400"]),
    fails(4, /within 300 ms/, ["rule", "ls", "-r", address, "-t", "300"]),
    fails(4, /within 200 ms/, ["ls", "-r", `${address}?timeout=200`, "-t", "300"]),
  ]);
});

Deno.test("serve and monitor wait for ZooKeeper as an application does, say so, and stop on a signal", async () => {
  const address = `zookeeper://127.0.0.1:${freePort()}`;
  await Promise.all([["serve", "tests/cli/fixtures/shop.ts"], ["monitor"]].map(async (command) => {
    await using waiting = start([...command, "-p", "0", "-r", address]);
    await waiting.waitFor(/Cannot reach ZooKeeper; still trying/);
    waiting.kill("SIGINT");
    const { code, stdout } = await waiting.exited;
    assert.deepEqual({ code, stdout }, { code: 0, stdout: "Stopped\n" });
  }));
});

Deno.test("a provider is dialled for the consumer's connectTimeout", async () => {
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const url = ["-u", `tcp://127.0.0.1:${silent.addr.port}`];
  for (const command of ["ls", "top"]) {
    await fails(4, /no answer in 250 ms/, [command, ...url], { env: { DUBBO_CONSUMER_CONNECT_TIMEOUT: "250" } });
  }
});

Deno.test("top, a busy operations port and a Node without TypeScript each name the way out", async () => {
  using files = scratch();
  const closed = { env: { DUBBO_APPLICATION_QOS_PORT: `${freePort()}` } };
  await fails(4, /--registry or --ops.*qosPort/, ["top", "-n", "1"], closed);

  await using taken = await app().use(ops()).application({ qosPort: 0 }).start();
  const busy = { env: { DUBBO_APPLICATION_QOS_PORT: new URL(operationsAddress(taken)).port } };
  await fails(4, /in use; .* or set qosPort/, ["serve", "tests/cli/fixtures/shop.ts", "-p", "0"], busy);

  const asOnNode20 = files.file(
    "services.mjs",
    `throw Object.assign(new TypeError('Unknown file extension ".ts"'), { code: "ERR_UNKNOWN_FILE_EXTENSION" });`,
  );
  await fails(2, /JavaScript, or use Node .* Bun or Deno\n$/, ["serve", asOnNode20]);
});

Deno.test("the query of a --url reaches a gateway when services are listed", async () => {
  await using provider = await app().use(http()).protocol({ name: "http", listen: false })
    .service({ interface: Work, ref: worker }).start();
  await using gateway = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    (request) => request.url.endsWith("?code=s3cret") ? provider.fetch(request) : new Response(null, { status: 401 }),
  );
  assert.match(await ok(["ls", "-u", `http://127.0.0.1:${gateway.addr.port}?code=s3cret`]), /Work/);
});
