/** A provider for the conformance runner. Each request says how to answer it. */
import process from "node:process";
import { anyPack } from "@bufbuild/protobuf/wkt";
import { create } from "@bufbuild/protobuf";
import { RpcContext } from "../../../mod.ts";
import { STATUS_NAMES } from "../../../adapters/platform/grpc/headers.ts";
import { sleep } from "../../../adapters/util.ts";
import {
  app,
  Conformance,
  fileOf,
  registry,
  requests,
  respond,
  toAttachments,
  toHeaders,
  typeNamed,
} from "./shared.ts";

const pack = (message) => anyPack(registry.getMessage(message.$typeName), message);

function infoOn(received) {
  const { attachments, deadline } = RpcContext.current();
  const timeoutMs = deadline && BigInt(deadline - Date.now());
  const info = { requestHeaders: toHeaders(attachments), timeoutMs, requests: received.map(pack) };
  return create(typeNamed("ConformancePayload.RequestInfo"), info);
}

function setMetadata({ responseHeaders = [], responseTrailers = [] } = {}) {
  const { peer, replyAttachments } = RpcContext.current();
  for (const [name, value] of Object.entries(toAttachments(responseHeaders))) peer.responseHeaders.set(name, value);
  Object.assign(replyAttachments, toAttachments(responseTrailers));
}

function failure({ code, message = "", details }, info) {
  return Conformance.errors[STATUS_NAMES[code]](info ? [...details, pack(info)] : details, { message });
}

async function answerOnce(received) {
  const definition = received[0]?.responseDefinition;
  const requestInfo = infoOn(received);
  setMetadata(definition);
  if (definition?.responseDelayMs) await sleep(definition.responseDelayMs);
  if (definition?.response.case === "error") throw failure(definition.response.value, requestInfo);
  return { payload: { data: definition?.response.value, requestInfo } };
}

/** In full duplex each request gets one response. Otherwise the responses follow the last request. */
async function* answerMany(incoming) {
  let definition, isFullDuplex;
  let [unreported, count, sent] = [[], 0, 0];
  async function next() {
    const requestInfo = sent === 0 ? infoOn(unreported) : unreported[0] && { requests: unreported.map(pack) };
    unreported = [];
    if (definition.responseDelayMs) await sleep(definition.responseDelayMs);
    return { payload: { data: definition.responseData[sent++], requestInfo } };
  }
  const hasMore = () => sent < (definition?.responseData.length ?? 0);
  for await (const request of incoming) {
    if (count++ === 0) setMetadata(definition = request.responseDefinition);
    isFullDuplex ??= request.fullDuplex;
    unreported.push(request);
    if (!isFullDuplex) continue;
    if (!hasMore()) break;
    yield await next();
  }
  while (hasMore()) yield await next();
  if (definition?.error) throw failure(definition.error, sent === 0 && infoOn(unreported));
}

const ref = {
  unary: (request) => answerOnce([request]),
  idempotentUnary: (request) => answerOnce([request]),
  async clientStream(incoming) {
    const received = [];
    for await (const request of incoming) received.push(request);
    return await answerOnce(received);
  },
  serverStream: (request) => answerMany([request]),
  bidiStream: answerMany,
  unimplemented() {
    throw Conformance.errors.UNIMPLEMENTED();
  },
};

process.on("SIGTERM", () => process.exit(0));
for await (const { useTls, serverCreds, clientTlsCert, messageReceiveLimit } of requests("ServerCompatRequest")) {
  const provider = await app()
    .ssl({
      serverKeyCertChainPath: fileOf(serverCreds?.cert),
      serverPrivateKeyPath: fileOf(serverCreds?.key),
      serverTrustCertCollectionPath: fileOf(clientTlsCert),
    })
    .protocol({
      name: "tri",
      host: "127.0.0.1",
      port: 0,
      sslEnabled: useTls,
      payload: messageReceiveLimit || undefined,
    })
    .service({ interface: Conformance, ref }).start();
  const { hostname: host, port } = new URL(provider.addresses()[0]);
  respond("ServerCompatResponse", { host, port: Number(port), pemCert: useTls ? serverCreds.cert : undefined });
}
