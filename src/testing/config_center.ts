import type { ConfigCenter } from "../ports/centers.ts";
import type { Subscription } from "../ports/registry.ts";
import { AWKWARD_NAMES, type BackendRig, backendRig, type BackendSubject, UNREACHABLE } from "./backend.ts";
import { equal, eventually, LONG_WAIT, rejection } from "./expect.ts";
import { cases, type ContractCase, suite } from "./suite.ts";

interface WatchedKey {
  readonly texts: (string | undefined)[];
  readonly subscription: Subscription;
  reaches(text: string | undefined): Promise<void>;
}

/** Watches a key, and keeps each text that it is given. */
export async function watchKey(center: ConfigCenter, group: string, key: string): Promise<WatchedKey> {
  const texts: (string | undefined)[] = [];
  const subscription = await center.watch(group, key, (text) => texts.push(text));
  return {
    texts,
    subscription,
    reaches: (text) => eventually(() => equal(texts.at(-1), text, "The text watched"), LONG_WAIT),
  };
}

const STORING = cases<BackendRig<ConfigCenter>>({
  async "stores, replaces and removes text"({ open, unique }) {
    const { port: center } = await open();
    equal(await center.get(unique, "key"), undefined, "The text");
    equal(await center.keys(unique), [], "The keys");
    for (const text of ["a: 1\r\nb: größe 😀\n", "x".repeat(200_000)]) {
      await center.set(unique, "key", text);
      equal(await center.get(unique, "key"), text, "The text");
    }
    await center.remove(unique, "key");
    await center.remove(unique, "never-set");
    equal(await center.get(unique, "key"), undefined, "The text");
    equal(await center.keys(unique), [], "The keys");
  },

  async "keeps text after its writer has gone"({ open, unique }) {
    const { port: writer } = await open();
    await writer.set(unique, "key", "kept");
    await writer.close();
    equal(await (await open()).port.get(unique, "key"), "kept", "The text");
  },

  async "takes any text as a group or key, and keeps them apart"({ open, unique }) {
    const { port: center } = await open();
    for (const name of AWKWARD_NAMES) {
      await center.set(unique, name, `key ${name}`);
      await center.set(`${unique}.${name}`, "key", `group ${name}`);
    }
    for (const name of AWKWARD_NAMES) {
      equal(await center.get(unique, name), `key ${name}`, "The text");
      equal(await center.get(`${unique}.${name}`, "key"), `group ${name}`, "The text");
    }
    equal((await center.keys(unique)).sort(), [...AWKWARD_NAMES].sort(), "The keys");
  },

  async "gives a watcher the present text first, then each change"({ open, unique }) {
    const [{ port: writer }, { port: reader }] = [await open(), await open()];
    await writer.set(unique, "present", "one");
    equal((await watchKey(reader, unique, "present")).texts, ["one"], "What the watcher was told");
    const view = await watchKey(reader, unique, "absent");
    equal(view.texts, [undefined], "What the watcher was told");
    for (const text of ["one", "two", undefined, "three"]) {
      await (text === undefined ? writer.remove(unique, "absent") : writer.set(unique, "absent", text));
      await view.reaches(text);
    }
    equal(view.texts, [undefined, "one", "two", undefined, "three"], "What the watcher was told");
  },

  async "tells a closed watch nothing, and others still"({ open, unique }) {
    const { port: center } = await open();
    const [closed, live] = [await watchKey(center, unique, "key"), await watchKey(center, unique, "key")];
    await closed.subscription.close();
    await center.set(unique, "key", "new");
    await live.reaches("new");
    equal(closed.texts, [undefined], "What the watcher was told");
  },
});

const OUTAGES = cases<BackendRig<ConfigCenter>>({
  async "picks up what changed during an outage, and nothing else"({ open, unique }) {
    const [{ port: writer }, reader] = [await open(), await open()];
    const keys = ["same", "changed", "removed"];
    for (const key of keys) await writer.set(unique, key, "old");
    const [same, changed, removed] = await Promise.all(keys.map((key) => watchKey(reader.port, unique, key)));
    await reader.cut();
    await writer.set(unique, "changed", "new");
    await writer.remove(unique, "removed");
    await reader.mend();
    await changed.reaches("new");
    await removed.reaches(undefined);
    await writer.set(unique, "same", "later");
    await same.reaches("later");
    equal([same.texts, changed.texts], [["old", "later"], ["old", "new"]], "What the watcher was told");
  },

  async "fails a write during an outage"({ open, unique }) {
    const { port: center, cut } = await open({ timeout: 2000 });
    await cut();
    await rejection(center.set(unique, "key", "lost"), "The write");
  },

  async "opens without the server when check is false, and catches up"({ open, unique }) {
    await (await open()).port.set(unique, "key", "there");
    const late = await open({ cut: true, check: false, timeout: 2000 });
    const view = await watchKey(late.port, unique, "key");
    equal(view.texts, [undefined], "What the watcher was told");
    await late.mend();
    await view.reaches("there");
  },
}, "outages");

/** The contract of the `ConfigCenter` port. */
export function configCenterContract(subject: BackendSubject): ContractCase[] {
  const all = [...STORING, ...OUTAGES, ...UNREACHABLE];
  return suite<BackendRig<ConfigCenter>>(all, subject, (defer) => backendRig(subject, "configCenters", defer));
}
