import assert from "node:assert/strict";
import { assertKeeps, entriesOf, type Project, projectOn, runCommands } from "./support/project.ts";
import { freePort } from "../support/wait.ts";

const COMMANDS = ["serve", "ls", "describe", "call", "rule", "config", "top", "monitor"];

/** Each option of each command, with its short form and whether it takes a value. */
async function optionsOf(project: Project): Promise<string[]> {
  const pages = await runCommands(project, COMMANDS.map((command) => [command, "--help"]));
  return pages.flatMap(({ output }, index) =>
    [...output.matchAll(/^ {2}(?:(-\w),| {3}) (--[\w-]+)( [A-Z])?/gm)].flatMap(([, short, long, value]) =>
      [short, long].filter(Boolean).map((flag) => `${COMMANDS[index]} ${flag}${value ? " VALUE" : ""}`)
    )
  );
}

Deno.test("every released option of every command is still offered", async () => {
  using released = projectOn("released");
  using current = projectOn("current");
  const [were, are] = await Promise.all([released, current].map(optionsOf));
  assert.ok(were.length > 150, `Found only ${were.length} options in the help`);
  assert.deepEqual(were.filter((option) => !are.includes(option)), []);
});

Deno.test("commands give the exit codes and the JSON that they gave", async () => {
  using released = projectOn("released");
  using current = projectOn("current");
  const config = current.write("application.yml", "dubbo:\n  consumer: { timeout: 3s, connect-timeout: 30s }\n");
  const rule = current.write("rule.yml", "configVersion: v3.0\nkey: shop\ntags: [{ name: a, addresses: ['::1'] }]\n");

  const serve = ["serve", "services.ts", "--name", "shop", "--protocol", "ws", "--host", "127.0.0.1", "-p", "0"];
  await using server = current.deno(["run", "-qA", entriesOf("current")["@dunnart/rpc/cli"], ...serve, "--json"]);
  const { addresses } = JSON.parse((await server.waitFor(/^\{"event":"started".*\}$/m))[0]);

  const at = ["-u", addresses[0], "-c", config, "-t", "30000", "--token", "the-token"];
  const call = ["call", ...at, "-g", "eu", "-v", "1.0.0", "Peer"];
  const expected: [number, string[]][] = [
    [0, ["ls", ...at]],
    [0, ["describe", ...at, "Peer", "greet"]],
    [0, [...call, "greet", "Ada"]],
    [0, [...call, "mirror", '[{"$bigint":"42"},{"$date":"2030-01-31T12:00:00Z"},{"$bytes":"AAEC"},{"$set":[1]}]']],
    [0, [...call, "count", "3", "--stream", "-a", "tenantId=a", "--verbose"]],
    [0, ["config", "-c", config, "--offline", "consumer.timeout"]],
    [0, ["rule", "set", "shop.tag-router", rule, "--dry-run"]],
    [1, [...call, "fail"]],
    [2, ["ls", "--no-such-option"]],
    [3, [...call, "noSuchMethod"]],
    [4, ["ls", "--url", `tcp://127.0.0.1:${freePort()}`]],
    [5, [...call, "hang", "a", "--timeout", "500"]],
    [6, [...call, "greet", "Ada", "--token", "wrong"]],
  ];
  const commands = expected.map(([, args]) => [...args, "--json"]);
  const [were, are] = await Promise.all([released, current].map((project) => runCommands(project, commands)));
  const valuesOf = ({ output }) => output.split("\n").filter(Boolean).map((line) => JSON.parse(line));
  for (const [index, [code, args]] of expected.entries()) {
    assert.deepEqual([were[index].code, are[index].code], [code, code], args.join(" "));
    assertKeeps(valuesOf(are[index]), valuesOf(were[index]), args.join(" "));
  }
  server.kill("SIGTERM");
  assert.equal((await server.exited).code, 0);
});
