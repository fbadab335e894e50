import assert from "node:assert/strict";
import type { ConfigCenter } from "../../src/ports/centers.ts";
import { eventually } from "../support/wait.ts";
import { AWKWARD_NAMES, type Backend, type Cases, runSuite } from "./backend.ts";

/** Watches a key, and keeps each text that it is given. */
export async function watchKey(center: ConfigCenter, group: string, key: string) {
  const texts: (string | undefined)[] = [];
  const subscription = await center.watch(group, key, (text) => texts.push(text));
  const reaches = (text: string | undefined) => eventually(() => assert.equal(texts.at(-1), text), 60_000);
  return { texts, subscription, reaches };
}

const CASES: Cases<ConfigCenter> = {
  async "stores, replaces and removes text"({ open, unique }) {
    const { port: center } = await open();
    assert.equal(await center.get(unique, "key"), undefined);
    assert.deepEqual(await center.keys(unique), []);
    for (const text of ["a: 1\r\nb: größe 😀\n", "x".repeat(200_000)]) {
      await center.set(unique, "key", text);
      assert.equal(await center.get(unique, "key"), text);
    }
    await center.remove(unique, "key");
    await center.remove(unique, "never-set");
    assert.equal(await center.get(unique, "key"), undefined);
    assert.deepEqual(await center.keys(unique), []);
  },

  async "keeps text after its writer has gone"({ open, unique }) {
    const { port: writer } = await open();
    await writer.set(unique, "key", "kept");
    await writer.close();
    assert.equal(await (await open()).port.get(unique, "key"), "kept");
  },

  async "takes any text as a group or key, and keeps them apart"({ open, unique }) {
    const { port: center } = await open();
    for (const name of AWKWARD_NAMES) {
      await center.set(unique, name, `key ${name}`);
      await center.set(`${unique}.${name}`, "key", `group ${name}`);
    }
    for (const name of AWKWARD_NAMES) {
      assert.equal(await center.get(unique, name), `key ${name}`);
      assert.equal(await center.get(`${unique}.${name}`, "key"), `group ${name}`);
    }
    assert.deepEqual((await center.keys(unique)).sort(), [...AWKWARD_NAMES].sort());
  },

  async "gives a watcher the present text first, then each change"({ open, unique }) {
    const [{ port: writer }, { port: reader }] = [await open(), await open()];
    await writer.set(unique, "present", "one");
    assert.deepEqual((await watchKey(reader, unique, "present")).texts, ["one"]);
    const view = await watchKey(reader, unique, "absent");
    assert.deepEqual(view.texts, [undefined]);
    for (const text of ["one", "two", undefined, "three"]) {
      await (text === undefined ? writer.remove(unique, "absent") : writer.set(unique, "absent", text));
      await view.reaches(text);
    }
    assert.deepEqual(view.texts, [undefined, "one", "two", undefined, "three"]);
  },

  async "tells a closed watch nothing, and others still"({ open, unique }) {
    const { port: center } = await open();
    const [closed, live] = [await watchKey(center, unique, "key"), await watchKey(center, unique, "key")];
    await closed.subscription.close();
    await center.set(unique, "key", "new");
    await live.reaches("new");
    assert.deepEqual(closed.texts, [undefined]);
  },

  async "picks up what changed during an outage, and nothing else"({ open, unique }) {
    const [{ port: writer }, reader] = [await open(), await open()];
    const keys = ["same", "changed", "removed"];
    for (const key of keys) await writer.set(unique, key, "old");
    const [same, changed, removed] = await Promise.all(keys.map((key) => watchKey(reader.port, unique, key)));
    reader.network.cut();
    await writer.set(unique, "changed", "new");
    await writer.remove(unique, "removed");
    reader.network.mend();
    await changed.reaches("new");
    await removed.reaches(undefined);
    await writer.set(unique, "same", "later");
    await same.reaches("later");
    assert.deepEqual([same.texts, changed.texts], [["old", "later"], ["old", "new"]]);
  },

  async "fails a write during an outage"({ open, unique }) {
    const { port: center, network } = await open({ timeout: 2000 });
    network.cut();
    await assert.rejects(center.set(unique, "key", "lost"));
  },

  async "refuses to open when the server is unreachable, naming it"({ open }) {
    await assert.rejects(open({ cut: true, timeout: 1000 }), /127\.0\.0\.1:\d+/);
  },

  async "opens without the server when check is false, and catches up"({ open, unique }) {
    await (await open()).port.set(unique, "key", "there");
    const late = await open({ cut: true, check: false, timeout: 2000 });
    const view = await watchKey(late.port, unique, "key");
    assert.deepEqual(view.texts, [undefined]);
    late.network.mend();
    await view.reaches("there");
  },
};

/** The contract of the `ConfigCenter` port. */
export function configCenterContract(backend: Backend): void {
  runSuite(backend, "configCenters", "config centre", CASES);
}
