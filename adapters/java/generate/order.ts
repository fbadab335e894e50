/** Orders declarations so that each follows those that it needs, and finds the ones that need each other. */

/** Each node after those that it leads to. It keeps its own stack, since a chain may be thousands long. */
function postOrder<Node>(roots: Iterable<Node>, next: (node: Node) => readonly Node[], seen: Set<Node>): Node[] {
  const order: Node[] = [];
  const stack: { node?: Node; rest: Iterator<Node> }[] = [{ rest: roots[Symbol.iterator]() }];
  while (stack.length > 0) {
    const { done, value } = stack.at(-1)!.rest.next();
    if (done) {
      const { node } = stack.pop()!;
      if (node !== undefined) order.push(node);
    } else if (!seen.has(value)) {
      seen.add(value);
      stack.push({ node: value, rest: next(value).values() });
    }
  }
  return order;
}

/** Every node that the roots lead to, in groups whose members all lead to each other. No group leads to a later one. */
export function cyclesInOrder<Node>(roots: Iterable<Node>, next: (node: Node) => readonly Node[]): Node[][] {
  const order = postOrder(roots, next, new Set());
  const sources = new Map(order.map((node) => [node, [] as Node[]]));
  for (const node of order) for (const target of next(node)) sources.get(target)!.push(node);
  const grouped = new Set<Node>();
  const groups = order.reverse().map((node) => postOrder([node], (it) => sources.get(it)!, grouped));
  return groups.filter((group) => group.length > 0).reverse();
}
