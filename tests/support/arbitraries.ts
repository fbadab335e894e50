import * as fc from "fast-check";

/** Any value that the native protocol carries unchanged. */
export const anyValue = fc.letrec((self) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    self("scalar"),
    fc.array(self("value"), { maxLength: 30, size: "xsmall" }),
    fc.dictionary(fc.string().filter((key) => key !== "__proto__"), self("value"), {
      maxKeys: 5,
      noNullPrototype: true,
    }),
    fc.array(fc.tuple(self("scalar"), self("value")), { maxLength: 4 }).map((entries) => new Map(entries)),
    fc.array(self("scalar"), { maxLength: 4 }).map((items) => new Set(items)),
  ),
  scalar: fc.oneof(
    fc.constantFrom(null, undefined, true, false),
    fc.maxSafeInteger(),
    fc.integer(),
    fc.double().filter((n) => !Object.is(n, -0)),
    fc.bigInt(),
    fc.bigInt({ min: -(2n ** 65n), max: 2n ** 65n }),
    fc.string({ unit: "binary", maxLength: 90, size: "max" }),
    fc.string({ maxLength: 90, size: "max" }).map((text) => `\ufeff${text}`),
    fc.date({ min: new Date("-010000-01-01"), max: new Date("+020000-01-01"), noInvalidDate: true }),
    fc.uint8Array(),
    fc.int32Array(),
    fc.bigUint64Array(),
  ),
})).value;

/** Valid bytes with a few changed, and perhaps cut short. */
export function damaged(valid) {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  return fc.tuple(valid, edits, fc.option(fc.nat(), { freq: 2 })).map(([source, changes, cut]) => {
    const bytes = new Uint8Array(source);
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    return cut === null ? bytes : bytes.subarray(0, cut % bytes.length);
  });
}
