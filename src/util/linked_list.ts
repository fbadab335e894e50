/** What a member of a `LinkedList` has. Both are undefined while it is in none. */
export interface Linked<T> {
  previous: T | undefined;
  next: T | undefined;
}

/**
 * A queue that any member can leave at once. A Set would do, but finding its first member takes as long as there have
 * been deletions before it, so emptying a long one from the front takes quadratic time.
 */
export class LinkedList<T extends Linked<T>> {
  size = 0;
  first: T | undefined = undefined;
  #last: T | undefined = undefined;

  add(member: T): void {
    member.previous = this.#last;
    if (this.#last) this.#last.next = member;
    else this.first = member;
    this.#last = member;
    this.size++;
  }

  has(member: T): boolean {
    return member.previous !== undefined || member === this.first;
  }

  /** Does nothing if it has left already. */
  delete(member: T): void {
    if (!this.has(member)) return;
    const { previous, next } = member;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    member.previous = member.next = undefined;
    this.size--;
  }

  /** A copy, so that members may leave while it is read. */
  members(): T[] {
    const members: T[] = [];
    for (let member = this.first; member; member = member.next) members.push(member);
    return members;
  }
}
