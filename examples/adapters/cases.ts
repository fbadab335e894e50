/** The contract suites for both adapters. The three test files give these cases to their runners. */
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import {
  type BackendAccess,
  type BackendSubject,
  configCenterContract,
  type ContractCase,
  metadataCenterContract,
  protocolContract,
  registryContract,
  transportContract,
} from "@dunnart/rpc/testing";
import { fileRegistry } from "./file_registry.ts";
import { messagePort, messagePortTransport } from "./message_port.ts";

/** Each case gets a store or channel of its own, so that nothing is left when it ends. */
function eachWith<Fixture>(
  title: string,
  make: () => [fixture: Fixture, dispose: () => void],
  contract: (fixture: Fixture) => ContractCase[],
): ContractCase[] {
  const [sample, dispose] = make();
  const cases = contract(sample);
  dispose();
  return cases.map(({ name, skip }, index) => ({
    name: `${title}: ${name}`,
    skip,
    run() {
      const [fixture, dispose] = make();
      return contract(fixture)[index].run().finally(dispose);
    },
  }));
}

function channel(): [MessageChannel, () => void] {
  const made = new MessageChannel();
  return [made, () => [made.port1, made.port2].forEach((port) => port.close())];
}

/** Each client reaches the file through a link of its own, and removing that link is its outage. */
function store(): [BackendSubject, () => void] {
  const root = mkdtempSync(join(tmpdir(), "file-registry-"));
  const shared = join(root, "shared");
  mkdirSync(shared);
  function access(): BackendAccess {
    const link = join(root, crypto.randomUUID());
    const mend = (): void => symlinkSync(shared, link, "junction");
    mend();
    const address = `file://localhost${pathToFileURL(join(link, "registry.json")).pathname}`;
    return { options: { address }, cut: () => unlinkSync(link), mend };
  }
  return [{ adapter: fileRegistry(), access }, () => rmSync(root, { recursive: true })];
}

export const cases: ContractCase[] = [
  ...eachWith("MessagePort transport", channel, ({ port1, port2 }) =>
    transportContract({
      transport: { connect: messagePortTransport(port1).connect, listen: messagePortTransport(port2).listen },
      skip: { addresses: "a MessagePort has no address" },
    })),
  ...eachWith(
    "MessagePort protocol",
    channel,
    ({ port1, port2 }) =>
      protocolContract({
        adapter: messagePort(port1),
        consumerAdapter: messagePort(port2),
        protocol: { name: "port" },
      }),
  ),
  ...eachWith("file registry", store, registryContract),
  ...eachWith("file config centre", store, configCenterContract),
  ...eachWith("file metadata centre", store, metadataCenterContract),
];
