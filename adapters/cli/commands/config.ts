import { Bootstrap, hostOf } from "../../../src/bootstrap/bootstrap.ts";
import type { EffectiveSetting } from "../../../src/config/levels.ts";
import { governance } from "../../../src/governance/mod.ts";
import { closest } from "../../../src/util/suggest.ts";
import { quote } from "../../../src/util/text.ts";
import { failingAs, Failure } from "../failure.ts";
import { type Command, SOURCE } from "../options.ts";
import { interactiveAdapters } from "../session.ts";
import { COMMAND_LINE, layersFor, loggerFor } from "../settings.ts";
import { print, printJson, table } from "../terminal.ts";

/** Reads the start-up files as `start()` would, without opening a port or announcing anything. */
async function addCenterLayers(bootstrap: Bootstrap): Promise<void> {
  const host = hostOf(bootstrap);
  try {
    const feature = await failingAs("unavailable", async () => {
      await host.backends.openConfigCenter();
      return await governance(host);
    });
    await feature.close?.();
    bootstrap.configure({ layers: feature.layers ?? [] });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    throw new Failure(error.kind, `${error.message}\nAdd --offline to go on without the config centre.`);
  } finally {
    for (const backend of host.backends.takeAll()) await backend.close();
  }
}

function shown({ key, value, source, origin }: EffectiveSetting) {
  return origin === COMMAND_LINE ? { key, value, source: "option" } : { key, value, source, origin };
}

export const config: Command = {
  summary: "Show the settings that an application would start with, and where each comes from",
  usage: ["config [PREFIX] [options]"],
  details:
    `It merges options, DUBBO_* variables, the config centre, the file and the defaults, in that order of strength.
Secrets are masked. PREFIX keeps only some settings, such as consumer or protocols.tcp.port.`,
  options: [...SOURCE, "name", "offline", "timeout"],
  operands: [0, 1],
  async run(given) {
    const log = loggerFor(given);
    const bootstrap = new Bootstrap().use(...interactiveAdapters(given)).logger(log).configure({
      layers: await layersFor(given, log),
    });
    if (!given.has("offline")) await addCenterLayers(bootstrap);
    const [prefix = ""] = given.operands;
    const all = bootstrap.explain().sort((a, b) => a.key < b.key ? -1 : 1);
    const settings = all.filter(({ key }) => key.startsWith(prefix)).map(shown);
    if (settings.length === 0) {
      const likely = closest(prefix, all.flatMap(({ key }) => [key, key.split(".")[0]]));
      throw new Failure(
        "not_found",
        `Nothing is set under ${quote(prefix)}${likely ? `; did you mean "${likely}"?` : ""}`,
      );
    }
    if (given.has("json")) return await printJson(settings);
    const rows = settings.map((
      { key, value, source, origin },
    ) => [key, `${value}`, origin ? `${source} ${origin}` : source]);
    await print(table([["SETTING", "VALUE", "SOURCE"], ...rows]));
  },
};
