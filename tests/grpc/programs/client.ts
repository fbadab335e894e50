/** A consumer for the conformance runner. It makes the call that each request describes, and reports what it saw. */
import process from "node:process";
import { anyUnpack } from "@bufbuild/protobuf/wkt";
import { ReferenceConfig, withOptions } from "../../../mod.ts";
import { STATUS_NAMES } from "../../../adapters/platform/grpc/headers.ts";
import { deferred, sleep } from "../../../adapters/util.ts";
import { app, Conformance, fileOf, registry, requests, respond, toAttachments, toHeaders } from "./shared.ts";

/** With more, the time that a call waits here would show in the deadline that the server reports. */
const AT_ONCE = 4;
const GZIP = 2, FULL_DUPLEX = 5;
/** For failures that arise on this side, and so have no status from the server. */
const STATUS_OF = {
  cancelled: "CANCELLED",
  timeout: "DEADLINE_EXCEEDED",
  too_large: "RESOURCE_EXHAUSTED",
  unavailable: "UNAVAILABLE",
};

const proxies = new Map();

function proxyFor({ host, port, compression, serverTlsCert, clientTlsCreds, messageReceiveLimit }) {
  const ssl = {
    clientTrustCertCollectionPath: fileOf(serverTlsCert),
    clientKeyCertChainPath: fileOf(clientTlsCreds?.cert),
    clientPrivateKeyPath: fileOf(clientTlsCreds?.key),
  };
  const url = `tri://${host}:${port}${serverTlsCert.length > 0 ? "?ssl-enabled=true" : ""}`;
  const key = JSON.stringify([url, ssl, compression, messageReceiveLimit]);
  if (!proxies.has(key)) {
    const consumer = app({ compression: compression === GZIP ? "gzip" : undefined }).ssl(ssl);
    // The cases fail on purpose, and each must be sent exactly once.
    const settings = {
      retries: 0,
      circuitBreaker: { enabled: false },
      connectTimeout: 20_000,
      payload: messageReceiveLimit || undefined,
    };
    proxies.set(key, new ReferenceConfig({ interface: Conformance, url, ...settings }).get(consumer));
  }
  return proxies.get(key);
}

async function call(test) {
  const { case: cancelTiming, value: cancelAt } = test.cancel ? test.cancel.cancelTiming : { case: "never" };
  const messages = test.requestMessages.map((message) => anyUnpack(message, registry));
  const method = Conformance.methods.get(test.method.replace(/^./, (first) => first.toLowerCase()));
  const abort = new AbortController();
  const result = { payloads: [] };
  const proxy = withOptions(await proxyFor(test), {
    signal: abort.signal,
    timeout: test.timeoutMs ?? 0,
    attachments: toAttachments(test.requestHeaders),
    // Reply attachments do not say whether they came as headers or as trailers.
    onReplyAttachments: (replied) => result.responseHeaders = result.responseTrailers = toHeaders(replied),
  });
  let answered = deferred();

  function allSent() {
    if (cancelTiming === "afterCloseSendMs" || cancelTiming === undefined) {
      setTimeout(() => abort.abort(), cancelAt ?? 0);
    }
  }

  async function* input() {
    for (const message of messages) {
      if (test.requestDelayMs) await sleep(test.requestDelayMs);
      answered = deferred();
      yield message;
      if (test.streamType === FULL_DUPLEX) await answered.promise;
    }
    if (cancelTiming === "beforeCloseSend") abort.abort();
    allSent();
  }

  try {
    const outcome = proxy[method.name](method.receives ? input() : messages[0]);
    if (!method.receives) allSent();
    for await (const { payload } of method.yields ? outcome : [outcome]) {
      result.payloads.push(payload ?? {});
      if (cancelTiming === "afterNumResponses" && result.payloads.length === cancelAt) abort.abort();
      answered.resolve();
    }
  } catch ({ code, applicationCode, message, data }) {
    result.error = {
      code: STATUS_NAMES.indexOf(applicationCode ?? STATUS_OF[code] ?? "INTERNAL"),
      message,
      details: data,
    };
  }
  return result;
}

const running = new Set();
for await (const test of requests("ClientCompatRequest")) {
  const outcome = call(test).then(
    (value) => ({ case: "response", value }),
    (error) => ({ case: "error", value: { message: `${error.stack}` } }),
  );
  const reported = outcome.then((result) => respond("ClientCompatResponse", { testName: test.testName, result }))
    .then(() => running.delete(reported));
  if (running.add(reported).size >= AT_ONCE) await Promise.race(running);
}
await Promise.all(running);
process.stdout.write("", () => process.exit(0));
