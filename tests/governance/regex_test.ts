import assert from "node:assert/strict";
import * as fc from "fast-check";
import { compileRegex } from "../../src/governance/regex.ts";
import { holds } from "../support/property.ts";

const compile = (pattern: string) => compileRegex(pattern, { states: 2000 });

const { pattern } = fc.letrec<{ pattern: string; atom: string }>((tie) => ({
  atom: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom("a", "b", ".", "[ab]", "[^a]", "\\d", "\\.", "\\w", "(?:^)", "(?:$)"),
    tie("pattern").map((inner) => `(${inner})`),
  ),
  pattern: fc.array(
    fc.array(fc.tuple(tie("atom"), fc.constantFrom("", "", "*", "+", "?", "*?", "{2}", "{0,2}", "{1,}")), {
      maxLength: 3,
    }),
    { minLength: 1, maxLength: 2 },
  ).map((options) => options.map((items) => items.flat().join("")).join("|")),
}));

Deno.test("rule regular expressions agree with the runtime's on whole texts", async () => {
  const texts = fc.array(fc.string({ unit: fc.constantFrom("a", "b", "1", "."), maxLength: 4 }), { minLength: 10 });
  await holds(
    fc.property(pattern, texts, (pattern, texts) => {
      const ours = compileRegex(pattern, { states: 1e6 });
      const native = new RegExp(`^(?:${pattern})$`);
      for (const text of texts) assert.equal(ours(text), native.test(text), text);
    }),
    500,
  );
});

Deno.test("Java's spellings are understood", () => {
  assert(compile("(?i)gray\\-\\d+")("GRAY-12"));
  assert(compile("[\\w\\-\\_]+\\:\\p{L}😀]")("a-_:é😀]"));
  assert(compile("a\\\\-")("a\\-"));
  assert(!compile("gray")("gray-1"));
});

Deno.test("patterns that make a backtracking engine hang are answered", () => {
  for (const pattern of ["(a+)+b", "(a|a)*b", "(.*){20}b", "(a*)*(a*)*b"]) {
    assert.equal(compile(pattern)("a".repeat(2000)), false);
  }
});

Deno.test("what cannot be matched in linear time or bounded space is refused", () => {
  const bad = ["(a)\\1", "(?=a)a", "a*+", "\\bx", "[a&&b]", "(a", "a)", "[a", "*", "a{3,1}", "a\\", "a".repeat(501)];
  for (const pattern of [...bad, "((a{99}){99}){99}", "(){99999999999}"]) {
    assert.throws(() => compile(pattern), SyntaxError, pattern);
  }
});

Deno.test("any text compiles or is refused as a syntax error", async () => {
  const soup = fc.string({ unit: fc.constantFrom(..."ab()[]{}|*+?^$\\.,19-:<>"), maxLength: 16 });
  await holds(
    fc.property(soup, (pattern) => {
      try {
        assert.equal(typeof compile(pattern)("ab"), "boolean");
      } catch (error) {
        if (!(error instanceof SyntaxError)) throw error;
      }
    }),
    3000,
  );
});
