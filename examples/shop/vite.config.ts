import process from "node:process";
import { defineConfig } from "vite";

const shop = `http://127.0.0.1:${process.env.PORT ?? 3000}`;

export default defineConfig({
  root: "page",
  build: { outDir: "../dist", emptyOutDir: true },
  // `npm run dev` serves the page with hot reloading, and passes the rest on to a running shop.
  server: { proxy: { "/rpc": { target: shop, ws: true }, "/photos": { target: shop } } },
});
