import assert from "node:assert/strict";
import { java } from "../../../adapters/java/types/mod.ts";
import { defineService, type MethodSpec } from "../../../mod.ts";
import { application, providerOf, refer, type Remote } from "../../dubbo/support.ts";
import { MATRIX, ROWS } from "../matrix/rows.ts";

const fields = Object.fromEntries(ROWS.map(({ name, type }) => [name, java.nullable(type)]));
const Holder = java.object(`${MATRIX}$Holder`, fields);
const Failure = java.object(`${MATRIX}$Failure`, fields);

const Matrix = defineService(MATRIX, {
  ...Object.fromEntries(ROWS.map(({ name, type }): [string, MethodSpec] => [name, { args: [type], returns: type }])),
  hold: { args: [java.string(), Holder], returns: Holder },
  fail: { args: [java.string()], throws: [Failure] },
});

const samples = Object.fromEntries(ROWS.map(({ name, value }) => [name, value]));

/** Like Java's, it checks what it receives against its own sample, and gives that. */
const served = {
  ...Object.fromEntries(ROWS.map(({ name, value }) => [name, (got: unknown) => (assert.deepEqual(got, value), value)])),
  hold(row: string, holder: Record<string, unknown>) {
    assert.deepEqual(holder[row], samples[row]);
    return { [row]: samples[row] };
  },
  fail(row: string) {
    throw java.exception(Failure.className, "it failed", { [row]: samples[row] });
  },
};

async function failuresCallingJava(matrix: Remote): Promise<Record<string, string>> {
  const failures: Record<string, string> = {};
  for (const { name, value } of ROWS) {
    const cells = {
      argument: () => matrix[name](value),
      field: async () => (await matrix.hold(name, { [name]: value }))[name],
      exception: () => matrix.fail(name).catch((e) => java.isException(e, Failure) ? e.data[name] : Promise.reject(e)),
    };
    for (const [place, call] of Object.entries(cells)) {
      try {
        assert.deepEqual(await call(), value);
      } catch (error) {
        failures[`${name} ${place}`] = (error as Error).message;
      }
    }
  }
  return failures;
}

/** Runs every cell from Java to Java, from TypeScript to Java and from Java to TypeScript. Gives those that failed. */
export async function runMatrix(driver: Remote, javaUrl: string) {
  await using provider = await providerOf(Matrix, served).start();
  await using consumer = await application().start();
  return {
    javaToJava: await driver.matrix(javaUrl) as Record<string, string>,
    callingJava: await failuresCallingJava(await refer(consumer, Matrix, javaUrl)),
    servingJava: await driver.matrix(provider.addresses()[0]) as Record<string, string>,
  };
}
