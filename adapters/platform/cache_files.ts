import type { CacheFiles } from "../../src/adapter.ts";
import { backoff, ignore, now, sleep } from "../util.ts";

const MAX_BYTES = 64 * 1024 * 1024;
/** A lock is held for one small write. One that is older than this, in ms, was left by a process that died. */
const STALE_LOCK = 5000;

function fs() {
  const module = globalThis.process?.getBuiltinModule?.("node:fs/promises");
  if (!module) throw new Error("this runtime has no files");
  return module;
}

/** For `catch`: gives undefined for the one failure that is expected. */
function ifCode(code: string): (error: unknown) => undefined {
  return (error) => {
    if (Object(error).code !== code) throw error;
  };
}

async function read(path: string): Promise<string | undefined> {
  const stats = await fs().stat(path).catch(ifCode("ENOENT"));
  if (!stats) return undefined;
  if (!stats.isFile()) throw new Error("it is not an ordinary file");
  if (stats.size > MAX_BYTES) throw new Error(`it is larger than ${MAX_BYTES} bytes`);
  return await fs().readFile(path, "utf8");
}

async function lock(path: string): Promise<void> {
  const create = () => fs().writeFile(path, "", { flag: "wx", mode: 0o600 }).then(() => true, ifCode("EEXIST"));
  // The lock may be dated ahead of our clock, so our own wait counts too.
  const giveUpAt = now() + 2 * STALE_LOCK;
  for (let attempt = 0; !await create(); attempt++) {
    const stats = await fs().stat(path).catch(ifCode("ENOENT"));
    const isStale = stats && (Date.now() - stats.mtimeMs > STALE_LOCK || now() > giveUpAt);
    if (isStale) await fs().unlink(path).catch(ifCode("ENOENT"));
    else await sleep(backoff(attempt, 5, 100));
  }
}

async function replace(path: string, text: string): Promise<void> {
  const draft = `${path}.${crypto.randomUUID()}.tmp`;
  try {
    await fs().writeFile(draft, text, { flag: "wx", mode: 0o600, flush: true });
    await fs().rename(draft, path);
  } catch (error) {
    await fs().unlink(draft).catch(ignore);
    throw error;
  }
}

/** On Deno it needs `--allow-read` and `--allow-write` for the file's folder. */
export const cacheFiles: CacheFiles = {
  read,
  async update(path, edit) {
    const { mkdir, unlink } = fs();
    await mkdir(process.getBuiltinModule("node:path").dirname(path), { recursive: true, mode: 0o700 });
    await lock(`${path}.lock`);
    try {
      await replace(path, edit(await read(path)));
    } finally {
      await unlink(`${path}.lock`).catch(ignore);
    }
  },
};
