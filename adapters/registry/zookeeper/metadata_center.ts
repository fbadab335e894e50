import {
  type BackendHost,
  definitionJson,
  type MetadataCenter,
  type MetadataCenterSettings,
  type ServiceDefinition,
} from "../../../src/adapter.ts";
import { formatJavaDefinition, isOurs, parseJavaDefinition } from "../../java/discovery/java_definition.ts";
import type { Job } from "../../platform/backend/job.ts";
import { parseText } from "../../java/discovery/json.ts";
import { javaEncode } from "../../java/discovery/url_encoding.ts";
import { Paths, segment } from "./paths.ts";
import { Ensemble } from "./ensemble.ts";
import { assertFits, type Tree } from "./tree.ts";

function parseDefinition(text: string): ServiceDefinition {
  return definitionJson.read(parseText(text));
}

function nodeName({ service, application }: ServiceDefinition): string {
  return [service.version, service.group, application].map((part) => part && javaEncode(part)).join(":");
}

/** Java's path leaves out an unset version or group, so `provider` may be at any of three depths. */
async function findJavaNodes(tree: Tree, folder: string, depth = 0): Promise<string[]> {
  const found = await Promise.all((await tree.children(folder)).map(async (child) => {
    const path = `${folder}/${child}`;
    if (child === "provider") return (await tree.children(path)).map((application) => `${path}/${application}`);
    return child === "consumer" || depth === 2 ? [] : await findJavaNodes(tree, path, depth + 1);
  }));
  return found.flat();
}

export async function openMetadataCenter(settings: MetadataCenterSettings, host: BackendHost): Promise<MetadataCenter> {
  const paths = new Paths(settings.group ?? settings.namespace);
  const ensemble = await Ensemble.open(settings, host);
  const jobs = new Map<string, Job<Tree>>();

  async function readAll<Parsed>(tree: Tree, nodes: string[], parse: (text: string) => Parsed | undefined) {
    const read = await Promise.all(nodes.map((path) => ensemble.unlessForbidden(path, tree.read(path))));
    return read.flatMap((node, i) => {
      try {
        return node ? parse(node.text) ?? [] : [];
      } catch (error) {
        ensemble.skip(nodes[i], error);
        return [];
      }
    });
  }

  /** A summary for Java's consoles, unless a Java instance of the same application has described the service itself. */
  async function describeForJava(tree: Tree, definition: ServiceDefinition): Promise<void> {
    const text = formatJavaDefinition(definition);
    if (text === undefined) return;
    const { service: { name, group, version }, application } = definition;
    const parts = [version, group, "provider", application].filter(Boolean).map(segment);
    const path = [paths.javaDefinitions(name), ...parts].join("/");
    const node = await tree.read(path);
    if (!node) await tree.create(path, text);
    else if (node.text !== text && isOurs(node.text)) await tree.update(path, text, node.version);
  }

  return {
    async publish(definition) {
      const path = `${paths.definitions(definition.service.name)}/${nodeName(definition)}`;
      const text = JSON.stringify(definition);
      assertFits(path, text);
      let stored = false;
      const job = ensemble.job(async (tree) => {
        // After an outage it is only put back if it was lost, since a newer release may have replaced it.
        if (stored && await tree.state(path)) return;
        await tree.put(path, text);
        await describeForJava(tree, definition);
        stored = true;
      });
      jobs.get(path)?.close();
      jobs.set(path, job);
      await ensemble.awaitWrite(job.run());
    },
    find: (interfaceName) =>
      ensemble.request(async (tree) => {
        const folder = paths.definitions(interfaceName);
        const nodes = (await tree.children(folder)).map((child) => `${folder}/${child}`);
        const javaNodes = await findJavaNodes(tree, paths.javaDefinitions(interfaceName));
        const all = [
          ...await readAll(tree, javaNodes, parseJavaDefinition),
          ...await readAll(tree, nodes, parseDefinition),
        ];
        return [...new Map(all.map((definition) => [nodeName(definition), definition])).values()];
      }),
    findForeign: (interfaceName) =>
      ensemble.request(async (tree) => {
        const nodes = await findJavaNodes(tree, paths.javaDefinitions(interfaceName));
        return await readAll(tree, nodes, (text) => isOurs(text) ? undefined : text);
      }),
    close: () => ensemble.close(),
  };
}
