import { defineService } from "@dunnart/rpc";

interface Till {
  lookUp(id: number): Promise<{ id: number; provider: string }>;
  charge(id: number): Promise<{ id: number; provider: string }>;
}

export const Till = defineService<Till>("chaos.Till", { lookUp: { idempotent: true }, charge: {} });
