/**
 * Lays code out as `deno fmt` does. Whatever does not fit in 80 columns is broken after its opening bracket, which the
 * formatter keeps at any greater width too.
 */

const WIDTH = 80;
const INDENT = "  ";

export type Code = string | Brackets | Prefixed | Union | Arrow;

interface Brackets {
  readonly kind: "brackets";
  readonly open: string;
  readonly items: readonly Code[];
  readonly close: string;
  /** What follows each item when it has a line of its own. */
  readonly separator: string;
  readonly alwaysBroken: boolean;
}

interface Prefixed {
  readonly kind: "prefixed";
  /** Whole lines that go before it. */
  readonly comments: readonly string[];
  readonly prefix: string;
  readonly code: Code;
}

interface Union {
  readonly kind: "union";
  readonly members: readonly Code[];
}

interface Arrow {
  readonly kind: "arrow";
  readonly body: Code;
}

export function brackets(open: string, items: readonly Code[], close: string): Brackets {
  return { kind: "brackets", open, items, close, separator: ",", alwaysBroken: false };
}

export function call(name: string, ...args: Code[]): Code {
  return brackets(`${name}(`, args, ")");
}

export function generic(name: string, args: readonly Code[]): Code {
  return args.length === 0 ? name : brackets(`${name}<`, args, ">");
}

/** Braces with a line for each item. */
export function block(items: readonly Code[], separator = ","): Brackets {
  return { ...brackets("{", items, "}"), separator, alwaysBroken: items.length > 0 };
}

export function prefixed(prefix: string, code: Code, comments: readonly string[] = []): Code {
  return { kind: "prefixed", comments, prefix, code };
}

export function union(members: readonly Code[]): Code {
  const all = members.flatMap((member) =>
    typeof member !== "string" && member.kind === "union" ? member.members : member
  );
  return all.length === 1 ? all[0] : { kind: "union", members: all };
}

export function arrow(body: Code): Code {
  return { kind: "arrow", body };
}

/** Whether the name stands by itself anywhere in the code. */
export function mentions(code: Code, name: string): boolean {
  if (typeof code === "string") return code === name;
  if (code.kind === "prefixed") return mentions(code.code, name);
  if (code.kind === "arrow") return mentions(code.body, name);
  return (code.kind === "union" ? code.members : code.items).some((part) => mentions(part, name));
}

/** Any character that might be wide counts as wide, since breaking a line early does no harm. */
function fits(line: string): boolean {
  return line.replace(/[^ -~]/g, "--").length <= WIDTH;
}

/** Code that must be broken gives text that fits no line. */
function flat(code: Code): string {
  if (typeof code === "string") return code;
  switch (code.kind) {
    case "prefixed":
      return code.prefix + flat(code.code);
    case "union":
      return code.members.map(flat).join(" | ");
    case "arrow":
      return `() => ${flat(code.body)}`;
    default: {
      if (code.alwaysBroken) return " ".repeat(WIDTH + 1);
      const gap = code.close === "}" && code.items.length > 0 ? " " : "";
      return code.open + gap + code.items.map(flat).join(", ") + gap + code.close;
    }
  }
}

function isLiteral(code: Code | undefined): code is Brackets {
  return typeof code === "object" && code.kind === "brackets" && (code.open === "{" || code.open === "[");
}

/** The lines of `before`, the code and `after`, broken only where they must be. */
export function lines(code: Code, before = "", after = "", indent = ""): string[] {
  if (typeof code === "object" && code.kind === "prefixed") {
    return [...code.comments.map((line) => indent + line), ...lines(code.code, before + code.prefix, after, indent)];
  }
  const whole = indent + before + flat(code) + after;
  if (typeof code === "string" || fits(whole)) return [whole];
  const deeper = indent + INDENT;
  if (code.kind === "arrow") return [`${indent}${before}() =>`, ...lines(code.body, "", after, deeper)];
  if (code.kind === "union") {
    const last = code.members.length - 1;
    const members = code.members.flatMap((member, i) =>
      lines(member, "| ", i === last ? after : "", before ? deeper : indent)
    );
    return before ? [indent + before.trimEnd(), ...members] : members;
  }
  const last = code.items.at(-1);
  if (last === undefined) return [whole];
  if (code.close === ")" && isLiteral(last) && last.items.length > 0) {
    const head = before + code.open + code.items.slice(0, -1).map((item) => `${flat(item)}, `).join("");
    if (fits(indent + head + last.open)) {
      return lines({ ...last, alwaysBroken: true }, head, code.close + after, indent);
    }
  }
  // Type arguments take no comma after the last.
  const endsBare = (i: number): boolean => code.close === ">" && i === code.items.length - 1;
  const items = code.items.flatMap((item, i) => lines(item, "", endsBare(i) ? "" : code.separator, deeper));
  return [indent + before + code.open, ...items, indent + code.close + after];
}

/** As `lines`, for two pieces of code with text between them. The first is broken only if the second cannot begin. */
export function joined(
  before: string,
  first: Code,
  between: string,
  second: Code,
  after: string,
  indent = "",
): string[] {
  // A function's parameters are broken sooner than its result type.
  const staysWhole = typeof second === "string" || second.kind !== "brackets" || second.close === ">";
  const opening = staysWhole ? flat(second) + after : second.open;
  const head = lines(first, before, between + opening, indent);
  const rest = head.pop()!.slice(indent.length, -opening.length);
  return [...head, ...lines(second, rest, after, indent)];
}

/** A comment, or a string by itself, which the formatter cannot break either. */
const UNBREAKABLE = /^\s*(\/[/*]|\*|"[^"]*",$)/;

/** Where a very long name leaves a line too wide, the formatter is told to keep the statement as it is. */
export function statement(text: readonly string[]): string[] {
  return text.every((line) => fits(line) || UNBREAKABLE.test(line)) ? [...text] : ["// deno-fmt-ignore", ...text];
}

export function wrapped(prefix: string, text: string): string[] {
  const found: string[] = [];
  for (const word of text.split(" ").filter(Boolean)) {
    const longer = `${found.at(-1)} ${word}`;
    if (found.length > 0 && fits(INDENT + longer)) found[found.length - 1] = longer;
    else found.push(prefix + word);
  }
  return found;
}
