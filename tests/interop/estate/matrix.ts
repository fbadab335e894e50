import assert from "node:assert/strict";
import { java } from "../../../adapters/java/types/mod.ts";
import { defineService, type MethodSpec } from "../../../mod.ts";
import { application, providerOf, refer, type Remote } from "../../dubbo/support.ts";
import { AS_RECEIVED, MATRIX, ROWS } from "../matrix/rows.ts";

const fields = Object.fromEntries(ROWS.map(({ name, type }) => [name, java.nullable(type)]));
const Shared = java.nullable(java.list(java.list(java.string())));
const Holder = java.object(`${MATRIX}$Holder`, { sharedBefore: Shared, ...fields, sharedAfter: Shared });
const Failure = java.object(`${MATRIX}$Failure`, fields);

const Matrix = defineService(MATRIX, {
  ...Object.fromEntries(ROWS.map(({ name, type }): [string, MethodSpec] => [name, { args: [type], returns: type }])),
  hold: { args: [java.string(), Holder], returns: Holder },
  share: { args: [java.string(), Holder], returns: Holder },
  sample: { args: [java.string()], returns: java.any() },
  fail: { args: [java.string()], throws: [Failure] },
});

type Samples = Record<string, unknown>;
type Failures = Record<string, string>;

const [BEFORE, AFTER] = [["before"], ["after"]];
const SHARED = { sharedBefore: [BEFORE, BEFORE], sharedAfter: [AFTER, AFTER] };

function assertShared({ sharedBefore, sharedAfter }: Samples) {
  assert.deepEqual({ sharedBefore, sharedAfter }, SHARED);
}

/** Like Java's, it checks what it receives against its own sample, and gives that. */
function implementation(samples: Samples) {
  const exchange = (row: string, got: unknown) => (assert.deepEqual(got, samples[row]), samples[row]);
  return {
    ...Object.fromEntries(ROWS.map(({ name }) => [name, (got: unknown) => exchange(name, got)])),
    hold: (row: string, holder: Samples) => ({ [row]: exchange(row, holder[row]) }),
    share: (row: string, holder: Samples) => (assertShared(holder), { [row]: samples[row], ...SHARED }),
    sample: (row: string) => samples[row],
    fail(row: string) {
      throw java.exception(Failure.className, "it failed", { [row]: samples[row] });
    },
  };
}

async function failuresCallingJava(matrix: Remote, samples: Samples): Promise<Failures> {
  const failures: Failures = {};
  for (const [row, value] of Object.entries(samples)) {
    const cells = {
      argument: async () => assert.deepEqual(await matrix[row](value), value),
      field: async () => assert.deepEqual((await matrix.hold(row, { [row]: value }))[row], value),
      references: async () => assertShared(await matrix.share(row, { [row]: value, ...SHARED })),
      async exception() {
        const error = await matrix.fail(row).catch((error) => error);
        assert(java.isException(error, Failure), error);
        assert.deepEqual(error.data[row], value);
      },
    };
    for (const [place, check] of Object.entries(cells)) {
      await check().catch((error) => failures[`${row} ${place}`] = error.message);
    }
  }
  return failures;
}

/** Runs every cell from Java to Java, from TypeScript to Java and from Java to TypeScript. Gives those that failed. */
export async function runMatrix(driver: Remote, javaUrl: string) {
  await using consumer = await application().start();
  const matrix = await refer(consumer, Matrix, javaUrl);
  const samples: Samples = {};
  for (const { name, value } of ROWS) {
    samples[name] = value === AS_RECEIVED ? await matrix.sample(name).catch(() => null) : value;
  }
  await using provider = await providerOf(Matrix, implementation(samples)).start();
  return {
    javaToJava: await driver.matrix(javaUrl) as Failures,
    callingJava: await failuresCallingJava(matrix, samples),
    servingJava: await driver.matrix(provider.addresses()[0]) as Failures,
  };
}
