/**
 * Regular expressions that match in time proportional to the text's length, by following every path at once (Thompson's
 * construction). The runtime's own engine backtracks, so that one rule with `(a+)+b` would stop every consumer. It is
 * used here only to test single characters.
 */

type Node =
  | { kind: "character"; accepts: RegExp }
  | { kind: "edge"; at: "^" | "$" }
  | { kind: "choice"; options: Node[][] }
  | { kind: "repeat"; body: Node; min: number; max: number };

/** A state takes a character, checks for an edge of the text, or only forks. */
interface State {
  accepts?: RegExp;
  at?: "^" | "$";
  next: State[];
}

const MAX_LENGTH = 500;
const QUANTIFIER = /^(?:([*+?])|\{(\d+)(,(\d*))?\})\??/;
const COUNTS: Record<string, [min: number, max: number]> = { "*": [0, Infinity], "+": [1, Infinity], "?": [0, 1] };
/** Word boundaries, back references, and what Java reads as set operations: a nested [ or && inside a class. */
const UNSUPPORTED = /^\\[bB\dk]|^\[(?:\\[^]|[^\\])*?(?:\[|&&)/;
const CHARACTER = /^(?:\[(?:\\[^]|[^\\\]])+\]|\\(?:[pP]\{[^}]*\}|u[\da-fA-F]{4}|x[\da-fA-F]{2}|[^])|[^*+?{[\\])/u;

function parse(pattern: string): Node {
  const flags = pattern.startsWith("(?i)") ? "iu" : "u";
  let rest = flags === "iu" ? pattern.slice(4) : pattern;
  const take = (token: RegExp) => {
    const match = token.exec(rest);
    if (match) rest = rest.slice(match[0].length);
    return match;
  };
  const unsupported = () =>
    new SyntaxError(
      `it cannot be read from character ${pattern.length - rest.length + 1} on ` +
        "(back references, look-around, word boundaries and possessive quantifiers are not supported)",
    );

  function atom(): Node {
    if (take(/^\((?:\?:|\?<[a-z]\w*>)?/i)) {
      const group = choice();
      if (!take(/^\)/)) throw new SyntaxError("a ( is not closed");
      return group;
    }
    const edge = take(/^[$^]/);
    if (edge) return { kind: "edge", at: edge[0] as "^" | "$" };
    const source = CHARACTER.exec(rest)?.[0];
    if (!source || UNSUPPORTED.test(source)) throw unsupported();
    try {
      // Java lets any punctuation be escaped; the `u` flag does not.
      const plain = source.replace(
        /\\([^a-z\d])|^[\]}]$/giu,
        (all, mark = all) => `\\u{${mark.codePointAt(0).toString(16)}}`,
      );
      const accepts = new RegExp(plain, flags);
      rest = rest.slice(source.length);
      return { kind: "character", accepts };
    } catch {
      throw unsupported();
    }
  }

  function choice(): Node {
    const options: Node[][] = [[]];
    while (rest && rest[0] !== ")") {
      if (take(/^\|/)) {
        options.push([]);
        continue;
      }
      let node = atom();
      const [quantifier, mark, from, comma, to] = take(QUANTIFIER) ?? [];
      if (quantifier) {
        const [min, max] = mark ? COUNTS[mark] : [Number(from), Number(comma ? to || Infinity : from)];
        if (min > max) throw new SyntaxError(`${quantifier} counts backwards`);
        node = { kind: "repeat", body: node, min, max };
      }
      options.at(-1)!.push(node);
    }
    return { kind: "choice", options };
  }

  const root = choice();
  if (rest) throw new SyntaxError("a ) has no (");
  return root;
}

/** Gives a test of whole texts, as Java's `String.matches`. Its states are taken from `budget`. */
export function compileRegex(pattern: string, budget: { states: number }): (text: string) => boolean {
  if (pattern.length > MAX_LENGTH) throw new SyntaxError(`it is longer than ${MAX_LENGTH} characters`);

  function build(node: Node, then: State): State {
    if (--budget.states < 0) throw new SyntaxError("the rule's regular expressions are too large; lower their counts");
    if (node.kind === "character") return { accepts: node.accepts, next: [then] };
    if (node.kind === "edge") return { at: node.at, next: [then] };
    if (node.kind === "choice") {
      const starts = node.options.map((nodes) => nodes.reduceRight((next, item) => build(item, next), then));
      return { next: [...new Set(starts)] };
    }
    let start = then;
    if (node.max === Infinity) {
      start = { next: [then] };
      start.next.push(build(node.body, start));
    } else {
      for (let i = node.min; i < node.max; i++) start = { next: [build(node.body, start), then] };
    }
    for (let i = 0; i < node.min; i++) start = build(node.body, start);
    return start;
  }

  const end: State = { next: [] };
  const start = build(parse(pattern), end);
  return (text) => {
    const characters = [...text];
    let live = new Set([start]);
    for (let i = 0; live.size; i++) {
      const advanced = new Set<State>();
      const done = i === characters.length;
      // A Set's iterator also visits what is added on the way.
      for (const { accepts, at, next } of live) {
        if (accepts) {
          if (!done && accepts.test(characters[i])) advanced.add(next[0]);
        } else if (!at || (at === "^" ? i === 0 : done)) {
          for (const state of next) live.add(state);
        }
      }
      if (done) return live.has(end);
      live = advanced;
    }
    return false;
  };
}
