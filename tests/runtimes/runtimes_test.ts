// One test module, so that the suites share one build. Choose among them with --filter.
import "./suites/package.ts";
import "./suites/adapters.ts";
import "./suites/servers.ts";
import "./suites/standard.ts";
import "./suites/cluster.ts";
import "./suites/workers.ts";
import "./suites/browser.ts";
import "./suites/shop.ts";
import "./suites/guide.ts";
import "./suites/client.ts";
import "./suites/jest.ts";
import { removeFolders } from "./support/project.ts";

Deno.test.afterAll(removeFolders);
