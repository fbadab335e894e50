/** One client of the fake Nacos. */
export interface Peer {
  readonly labels: Record<string, string>;
  readonly instances: Map<string, object[]>;
  readonly subscriptions: Set<string>;
  readonly listening: Set<string>;
  /** The types of the answers that it has sent to pushes. */
  readonly answers: string[];
  push(type: string, body?: object): void;
  drop(): void;
}

export function refuse(errorCode: number, message: string) {
  return { resultCode: 500, errorCode, message };
}
