import { PROTOCOLS } from "./contract.ts";
import { floodWithCalls, floodWithStreams } from "./floods.ts";
import { sendBadInputs } from "./inputs.ts";
import { startScene } from "./scene.ts";

for (const protocol of PROTOCOLS) {
  Deno.test(`${protocol}: a provider under a memory cap outlasts its peers`, async (t) => {
    await using scene = await startScene(protocol);
    await sendBadInputs(t, scene, protocol);
    await floodWithCalls(t, scene, protocol);
    if (protocol === "tcp" || protocol === "ws") await floodWithStreams(t, scene);
  });
}
