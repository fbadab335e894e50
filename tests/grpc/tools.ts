/** The outside gRPC tools, installed once into the git-ignored cache. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { run } from "../runtimes/support/run.ts";
import { npmInstall } from "../runtimes/support/tools.ts";
import { ROOT } from "../support/process.ts";

const CONFORMANCE = "connectrpc.com/conformance", CONFORMANCE_VERSION = "v1.0.5";
const GRPCURL_PACKAGE = "github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.3";
const NPM_PACKAGES = ["@grpc/grpc-js@^1.14.7", "@grpc/proto-loader@^0.8.1"];

export const TOOLS = join(ROOT, ".cache/grpc");
export const RUNNER = join(TOOLS, `conformance-${CONFORMANCE_VERSION}/connectconformance`);
export const GRPCURL = join(TOOLS, `grpcurl-${GRPCURL_PACKAGE.split("@")[1]}/grpcurl`);
/** The runner's own messages and service, as a `FileDescriptorSet`. */
export const DESCRIPTORS = join(RUNNER, "../conformance.binpb");

async function goInstall(program: string, source: string): Promise<void> {
  if (!existsSync(program)) await run("go", ["install", source], { env: { GOBIN: join(program, "..") }, cwd: TOOLS });
}

export async function installTools(): Promise<void> {
  Deno.mkdirSync(TOOLS, { recursive: true });
  await goInstall(RUNNER, `${CONFORMANCE}/cmd/connectconformance@${CONFORMANCE_VERSION}`);
  await goInstall(GRPCURL, GRPCURL_PACKAGE);
  if (!existsSync(join(TOOLS, "node_modules/@grpc/proto-loader"))) await npmInstall(TOOLS, ...NPM_PACKAGES);
  if (existsSync(DESCRIPTORS)) return;
  // grpcurl has a compiler for .proto files in it.
  const module = await run("go", ["mod", "download", "-json", `${CONFORMANCE}@${CONFORMANCE_VERSION}`], { cwd: TOOLS });
  const sources = ["client", "server"].flatMap((side) => ["-proto", `connectrpc/conformance/v1/${side}_compat.proto`]);
  const symbols = ["Client", "Server"].map((side) => `connectrpc.conformance.v1.${side}CompatRequest`);
  for (const [i, symbol] of symbols.entries()) {
    const output = ["-protoset-out", `${DESCRIPTORS}.${i}`];
    await run(GRPCURL, [
      "-import-path",
      join(JSON.parse(module).Dir, "proto"),
      ...sources,
      ...output,
      "describe",
      symbol,
    ]);
  }
  // Two encoded sets in a row are one set.
  Deno.writeFileSync(DESCRIPTORS, Buffer.concat(symbols.map((_, i) => Deno.readFileSync(`${DESCRIPTORS}.${i}`))));
}
