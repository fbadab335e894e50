const onBoth = {
  values: [5, "1180591620717411303424"],
  declared: [404, { id: "7" }],
  upload: "a.txt: text",
  tenant: "a",
  oneway: "no error",
  deadline: "timeout",
  aborted: "cancelled",
  closed: ["cancelled", "unavailable"],
};

/** What the tour in runtimes/programs/client_tour.ts sees at these addresses. */
export const TOUR = [
  { ...onBoth, count: [1, 2, 3], sum: 10 },
  { ...onBoth, count: "invalid_argument", sum: "invalid_argument" },
];

export const tourUrls = (port: number) => [`ws://127.0.0.1:${port}/rpc`, `http://127.0.0.1:${port}/rpc`];
