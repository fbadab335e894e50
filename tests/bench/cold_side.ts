// Prints the ms until the package is imported, and until a first call is answered: cold_side.ts PROGRAM PORT
import assert from "node:assert/strict";
import process from "node:process";

const [program, port] = process.argv.slice(2);
const user = { id: 1, name: "Ada Lovelace", email: "ada@example.com", active: true, score: 98.6 };
const contractBy = (defineService) => defineService("bench.Echo", { small: {} });

/** Each has the entries that it imports, and its way from them to a first reply. */
const PROGRAMS = {
  consumer: [["", "/tcp"], async ({ Bootstrap, defineService }, { tcp }) => {
    const Echo = contractBy(defineService);
    const app = await new Bootstrap().use(tcp()).reference({ interface: Echo, url: `tcp://127.0.0.1:${port}` }).start();
    return app.getCache().get(Echo).small(user);
  }],
  client: [["/client"], ({ createClient }) => {
    const outline = { name: "bench.Echo", methods: { small: "unary" } };
    return createClient(outline, { url: `http://127.0.0.1:${port}` }).small(user);
  }],
  provider: [["", "/http"], async ({ Bootstrap, defineService }, { http }) => {
    const app = new Bootstrap().use(http()).protocol({ name: "http", listen: false })
      .service({ interface: contractBy(defineService), ref: { small: (value) => value } });
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify([user]) };
    return (await app.fetch(new Request("http://127.0.0.1/bench.Echo/small", request))).json();
  }],
};

const [entries, firstCall] = PROGRAMS[program];
const began = performance.now();
const modules = await Promise.all(entries.map((entry) => import(`@dunnart/rpc${entry}`)));
const imported = performance.now();
const reply = await firstCall(...modules);
const answered = performance.now();
assert.deepEqual(reply, user);
console.log(JSON.stringify({ "import": imported - began, "import and first call": answered - began }));
