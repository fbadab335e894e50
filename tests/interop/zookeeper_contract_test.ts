import { zookeeper } from "../../adapters/registry/zookeeper/mod.ts";
import type { Backend } from "../contracts/backend.ts";
import { configCenterContract } from "../contracts/config_center.ts";
import { metadataCenterContract } from "../contracts/metadata_center.ts";
import { registryContract } from "../contracts/registry.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

const backend: Backend = {
  name: "ZooKeeper",
  adapter: zookeeper(),
  protocol: "zookeeper",
  start: () => startZooKeeper(),
  session: 4000,
};

registryContract(backend);
configCenterContract(backend);
metadataCenterContract(backend);
