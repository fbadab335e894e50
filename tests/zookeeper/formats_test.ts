import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  checkMetadata,
  describeInstance,
  describeListener,
  parseMetadata,
  recordsOf,
} from "../../adapters/java/discovery/instance.ts";
import { formatJavaDefinition, parseJavaDefinition } from "../../adapters/java/discovery/java_definition.ts";
import { javaDecode, javaEncode } from "../../adapters/java/discovery/url_encoding.ts";
import { fromSegment, Paths, segment } from "../../adapters/registry/zookeeper/paths.ts";
import { distinct } from "../../adapters/java/discovery/subscription.ts";
import { formatInstanceNode, parseInstanceNode, parseProviderNode } from "../../adapters/registry/zookeeper/folders.ts";
import { formatConsumerUrl, formatProviderUrl } from "../../adapters/java/discovery/provider_url.ts";
import type { ProviderRecord } from "../../src/ports/registry.ts";
import { serviceId } from "../../src/service/method.ts";
import { holds } from "../support/property.ts";

const RUNS = 300;
const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: fc.constantFrom(..."&=;%+?/#.a é") }));

const providerNodeName = (record: ProviderRecord) => javaEncode(formatProviderUrl(record));

function provider(parameters: Record<string, string> = {}, name = "a.Demo"): ProviderRecord {
  return {
    service: serviceId(name, "blue", "1.10"),
    address: { protocol: "dubbo", host: "10.0.0.7", port: 20880, path: "", tls: false },
    parameters: { application: "app", ...parameters },
  };
}

Deno.test("any text becomes one legal node name, and comes back", async () => {
  await holds(
    fc.property(text, (name) => {
      for (const node of [segment(name), javaEncode(name)]) {
        assert.match(node, /^[ -.0-~\u00a0-\ud7ff\uf900-\uffef]+$/);
        assert.doesNotMatch(node, /^\.\.?$/);
      }
      assert.equal(fromSegment(segment(name)), name);
      assert.equal(javaDecode(javaEncode(name)), name);
    }),
    RUNS,
  );
});

Deno.test("paths are Dubbo's, and a group replaces both roots", () => {
  const [plain, grouped] = [new Paths(undefined), new Paths("/team/a")];
  assert.equal(plain.providers("a.Outer$Inner"), "/dubbo/a.Outer%24Inner/providers");
  assert.equal(plain.mapping("a.Outer$Inner"), "/dubbo/mapping/a.Outer$Inner");
  assert.equal(plain.config("dubbo", "a.B:1.0:.condition-router"), "/dubbo/config/dubbo/a.B:1.0:.condition-router");
  assert.equal(plain.instances("app"), "/services/app");
  assert.equal(grouped.instances("app"), "/team/a/app");
  assert.equal(grouped.revision("app", "ab12"), "/team/a/metadata/app/ab12");
});

Deno.test("a provider's node keeps any name and any parameters", async () => {
  const parameters = fc.dictionary(text.map((key) => `x${key}`), text, { noNullPrototype: true });
  await holds(
    fc.property(text.filter(Boolean), parameters, (name, extra) => {
      const record = provider(extra, name);
      const read = parseProviderNode(providerNodeName(record));
      const added = { interface: name, group: "blue", version: "1.10", side: "provider" };
      assert.deepEqual(read, { ...record, parameters: { ...record.parameters, ...added } });
    }),
    RUNS,
  );
});

Deno.test("a damaged node name gives a usable address or an error that does not quote it", async () => {
  const whole = providerNodeName(provider({ token: "s3cret", note: "a&b" }));
  await holds(
    fc.property(fc.nat(whole.length), fc.nat(8), text, (at, cut, insert) => {
      let record;
      try {
        record = parseProviderNode(whole.slice(0, at) + insert + whole.slice(at + cut));
      } catch (error) {
        return assert.doesNotMatch((error as Error).message, /s3cret/);
      }
      const { service, address: { host, port } } = record;
      assert.ok(service.name && host && port >= 1 && port <= 65535);
    }),
    RUNS,
  );
});

Deno.test("a parameter cannot forge another in Java's reading of the URL", () => {
  const url = javaDecode(providerNodeName(provider({ note: "a&weight=1;token=x" })));
  assert.doesNotMatch(url, /[&;](weight|token)=/);
});

Deno.test("a Java provider's node is read, with its own path and an IPv6 host", () => {
  const url = "dubbo://fd00:0:0:0:0:0:0:7:20880/ctx/demo?interface=a.Demo&methods=a,b&version=0.0.0&ssl-enabled=true";
  const { service, address, parameters } = parseProviderNode(javaEncode(url));
  assert.equal(service.key, "a.Demo");
  assert.deepEqual(address, { protocol: "dubbo", host: "fd00:0:0:0:0:0:0:7", port: 20880, path: "", tls: true });
  assert.deepEqual([parameters.path, parameters.methods], ["ctx/demo", "a,b"]);
});

Deno.test("a Dubbo 2.6 provider's default.* parameters hold where the service has none of its own", () => {
  const query =
    "default.timeout=7000&default.token=t&default.version=1.0&default.weight=5&weight=9&default.group=g&group=";
  const { service, parameters } = parseProviderNode(javaEncode(`dubbo://host:1/a.Demo?${query}`));
  assert.equal(service.key, "g/a.Demo:1.0");
  assert.deepEqual([parameters.timeout, parameters.token, parameters.weight], ["7000", "t", "9"]);
});

Deno.test("a consumer's node holds no secret", () => {
  const url = formatConsumerUrl(
    { service: serviceId("a.Demo"), parameters: { application: "app", token: "s3cret" } },
    "::1",
    7,
  );
  assert.equal(
    url,
    "consumer://[::1]/a.Demo?application=app&category=consumers&check=false&interface=a.Demo&side=consumer&timestamp=7",
  );
});

Deno.test("of two nodes for one provider, the later start wins", () => {
  const [crashed, restarted] = [
    provider({ timestamp: "9", token: "old" }),
    provider({ timestamp: "10", token: "new" }),
  ];
  for (const records of [[crashed, restarted], [restarted, crashed]]) {
    assert.deepEqual([...distinct(records).values()], [restarted]);
  }
});

Deno.test("a revision follows the services, and neither their order nor the start time", () => {
  const revisionOf = (...records: ProviderRecord[]) => describeListener("app", records).revision;
  const other = provider({}, "a.Other");
  const revision = revisionOf(provider({ timestamp: "1" }), other);
  assert.equal(revisionOf(other, provider({ timestamp: "2" })), revision);
  assert.notEqual(revisionOf(provider({ weight: "1" }), other), revision);
  assert.notEqual(revisionOf(provider()), revision);
});

Deno.test("an instance and its metadata give back the record", () => {
  const record = provider({ timestamp: "42", "dubbo.tag": "canary" });
  const metadata = describeListener("app", [record]);
  const instance = parseInstanceNode(
    "app",
    formatInstanceNode(describeInstance("app", record, metadata.revision, false, 1)),
  );
  assert.deepEqual(instance.services, [{ protocol: "dubbo", port: 20880, tls: false, version: "1.0.0" }]);
  assert.deepEqual(recordsOf(instance, parseMetadata(JSON.stringify(metadata))), [
    parseProviderNode(providerNodeName(record)),
  ]);
});

Deno.test("metadata with no port takes it from the instance's endpoints, and revision 0 is none", () => {
  const metadata = { "dubbo.endpoints": '[{"port":7,"protocol":"dubbo"}]', "dubbo.metadata.revision": "0" };
  const instance = parseInstanceNode("app", JSON.stringify({ address: "host", port: 1, payload: { metadata } }));
  const [record] = recordsOf(
    instance,
    checkMetadata({ services: { k: { name: "a.Demo", protocol: "dubbo", port: -1 } } }),
  );
  assert.deepEqual([record.address.port, instance.revision], [7, undefined]);
});

Deno.test("a Java definition becomes JSON Schema, with overloads, generics, enums and cycles", () => {
  const { service, methods } = parseJavaDefinition(JSON.stringify({
    canonicalName: "a.Users",
    parameters: { application: "app", version: "2" },
    methods: [
      { name: "find", parameterTypes: ["long"], returnType: "a.User" },
      { name: "find", parameterTypes: ["java.util.List<a.Role>"], returnType: "void" },
    ],
    types: [
      { type: "a.User", properties: { boss: "a.User", scores: "int[]" } },
      { type: "java.util.List<a.Role>", items: ["a.Role"] },
      { type: "a.Role", enums: ["ADMIN"] },
    ],
  }))!;
  assert.equal(service.key, "a.Users:2");
  assert.deepEqual(methods.map(({ name, javaName }) => [name, javaName]), [["find(long)", "find"], [
    "find(java.util.List)",
    "find",
  ]]);
  assert.deepEqual(methods[0].returns!.properties, {
    boss: { $ref: "#/$defs/type1" },
    scores: { type: "array", items: { type: "integer" } },
  });
  assert.deepEqual(methods[1].args, [
    { type: "array", items: { type: "string", enum: ["ADMIN"] }, "x-java-type": "java.util.List" },
  ]);
  assert.equal(methods[1].returns, undefined);
});

Deno.test("Java's consoles are told only of methods whose signature is certain", () => {
  const method = { kind: "unary", idempotent: false } as const;
  const text = formatJavaDefinition({
    service: serviceId("a.Demo"),
    application: "app",
    methods: [
      { ...method, name: "byId", javaName: "find", args: [{ "x-java-type": "long" }], returns: { type: "string" } },
      { ...method, name: "vague", args: [{ type: "object" }] },
      { ...method, name: "watch", kind: "server-stream", args: [] },
    ],
  })!;
  assert.deepEqual(JSON.parse(text).methods, [
    { name: "find", parameterTypes: ["long"], returnType: "java.lang.String", parameters: [], annotations: [] },
  ]);
  assert.equal(parseJavaDefinition(text), undefined);
});
