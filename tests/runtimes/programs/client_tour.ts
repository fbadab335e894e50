/** What a client does on every runtime, with no schemas. It reports what it saw, for the test to judge. */
import { createClient, isDeclaredError, withOptions } from "@dunnart/rpc/client";

const OUTLINE = {
  name: "test.Shop",
  methods: {
    echo: "unary",
    find: "unary",
    upload: "unary",
    tenant: "unary",
    hold: "unary",
    holding: "unary",
    note: "oneway",
    count: "server-stream",
    sum: "client-stream",
  },
};

const codeOf = (call) => call.then(() => "no error", (error) => error.code);

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

async function* upTo(last) {
  for (let n = 1; n <= last; n++) yield n;
}

async function tour(url: string) {
  const credentials = ({ refused }) => refused ? "fresh" : latest;
  let latest = "stale";
  const shop = createClient(OUTLINE, { url, credentials, timeout: 30_000 });
  const seen = {};
  const { when, big } = await shop.echo({ when: new Date(5), big: 2n ** 70n });
  latest = "fresh";
  seen.values = [when.getTime(), `${big}`];
  seen.declared = await shop.find("7").catch((error) =>
    isDeclaredError(error, shop.find, "NO_SUCH_ORDER") && [error.status, error.data]
  );
  seen.upload = await shop.upload(new File(["text"], "a.txt"));
  seen.tenant = await withOptions(shop, { attachments: { tenant: "a" } }).tenant();
  seen.oneway = await codeOf(shop.note("x"));
  seen.deadline = await codeOf(withOptions(shop, { timeout: 50 }).hold());
  seen.count = await collect(shop.count(3)).catch((error) => error.code);
  seen.sum = await shop.sum(upTo(4)).catch((error) => error.code);

  const abort = new AbortController();
  const [aborted, closed] = [codeOf(withOptions(shop, { signal: abort.signal }).hold()), codeOf(shop.hold())];
  while (await shop.holding() < 2);
  abort.abort();
  seen.aborted = await aborted;
  await shop.$close();
  seen.closed = [await closed, await codeOf(shop.echo(1))];
  return seen;
}

export async function runJobs(urls: string[]) {
  const results = [];
  for (const url of urls) results.push(await tour(url));
  return results;
}
