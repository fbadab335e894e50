/** The command line against Java providers. */
import assert from "node:assert/strict";
import { commands } from "../cli/support.ts";
import { scratchFolder } from "../generate/support.ts";
import { eventually } from "../support/wait.ts";
import { startJavaSide, ZOOKEEPER } from "./support/applications.ts";
import { classFolder } from "./support/generated.ts";
import { inspect } from "./support/inspector.ts";
import { startPeer } from "./support/wire.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

Deno.test("the command line lists, describes and calls Java providers", async (t) => {
  const { ok, json, fails } = commands();

  await t.step("at a direct address, with overloads and typed values", async () => {
    await using peer = startPeer("3.3", "CallsPeer", { args: ["20880"] });
    await peer.waitFor(/^ready$/m);
    const call = (
      ...args: string[]
    ) => ["call", "-u", "dubbo://127.0.0.1:20880", "dunnart.interop.wire.Calls:1.0.0", ...args];
    assert.equal(await json(call("greet", "Ada", "true", '["Dr"]')), "Dr Ada!");
    assert.equal(await ok(call("add", "9007199254740993", "2")), "9007199254740995\n");
    for (const type of ["int", "long"]) assert.equal(await json(call("pick", "1", "--types", type)), `${type} 1`);
    assert.equal(await json(call("measure", '{"$bytes":"AAEC"}')), 3);
    assert.equal((await json(call("older", '{"name":"Ada","age":36}'))).age, 37);
    assert.equal(await ok(call("add", "1", "2", "-g", "guarded", "--token", "open-sesame")), "3\n");
    await fails(1, /threw .*ArithmeticException: by zero/, call("fail", "unlisted"));
    await fails(3, /nonesuch/, call("nonesuch"));
    await fails(3, /does not list its services/, ["ls", "-u", "dubbo://127.0.0.1:20880"]);
  });

  await using _server = await startZooKeeper(2181);
  await using java = await startJavaSide("3.3");
  for (const registerMode of ["all", "instance"] as const) {
    await t.step(`through ZooKeeper, in register mode ${registerMode}`, async () => {
      await using _provider = await java.provider({ name: `java-${registerMode}`, registerMode });
      const at = ["-r", ZOOKEEPER];
      const row = new RegExp(`^com.example.DemoService:1.0.0 +1 +dubbo +java-${registerMode}$`, "m");
      await eventually(async () => assert.match(await ok(["ls", ...at]), row), 60_000);
      await eventually(async () =>
        assert.match(await ok(["describe", "DemoService", ...at]), /sayHello\(String\): String/)
      );
      assert.equal(await json(["call", "DemoService", "sayHello", "42", ...at]), "Hello 42, from Java");
    });
  }

  await t.step("a strict check does not ask for the definition of a callback, which Java never publishes", async () => {
    using folder = scratchFolder();
    const [name, file] = ["dunnart.interop.estate.Feed", `${folder.path}/feed.ts`];
    await ok(["generate", classFolder("3.3"), "--service", name, "--out", file]);
    const [text, listener] = ["java.lang.String", `${name}.Listener`];
    const definition = {
      canonicalName: name,
      codeSource: "feed.jar",
      parameters: { application: "feeds", interface: name },
      methods: [
        { name: "watch", parameterTypes: [text, listener], returnType: "void" },
        { name: "unwatch", parameterTypes: [text, listener], returnType: "boolean" },
        { name: "push", parameterTypes: [text, text], returnType: text },
      ],
      types: [{ type: listener }],
    };
    await using center = await inspect(2181);
    await center.put(`/dubbo/metadata/${name}/provider/feeds`, JSON.stringify(definition));
    const report = await ok(["check", file, "-r", ZOOKEEPER, "--strict"]);
    assert.match(report, /Feed: agrees with/);
    assert.match(report, /Listener: not checked, since Java publishes no definition of a callback/);
  });

  await t.step("a node that is closed to its account gives exit code 6", async () => {
    await using owner = await inspect(2181, "team:s3cret");
    for (const path of ["/closed", "/dubbo/config/dubbo/closed.tag-router"]) await owner.put(path, "");
    await fails(6, /NO_AUTH/, ["ls", "-r", `${ZOOKEEPER}?group=closed`]);
    await fails(6, /NO_AUTH/, ["rule", "get", "closed.tag-router", "-r", ZOOKEEPER]);
  });
});
