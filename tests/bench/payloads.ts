/**
 * The benchmark's payload families, from a seeded generator. Each has a zod schema and a pool of different values for a
 * load to cycle through, so that no codec or cache sees one value over and over.
 */
import { z } from "zod";

const POOL_SIZE = 64;

/** Random choices that are the same for a seed on every runtime. */
function dice(seed) {
  let state = seed;
  const fraction = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const between = (least, most) => least + Math.floor(fraction() * (most - least + 1));
  return { between, chance: (share) => fraction() < share, pick: (items) => items[between(0, items.length - 1)] };
}

const times = (length, make) => Array.from({ length }, (_, i) => make(i));
const code = (random, length) => times(length, () => random.between(0, 35).toString(36)).join("");
const price = (random) => random.between(99, 49_999) / 100;
const instant = (random) => 1_700_000_000_000 + random.between(0, 50_000_000_000);

const ENGLISH =
  ("the a of and to in is that for with order parcel arrived before noon although courier could not find " +
    "warehouse invoice customer asked whether we would replace damaged lid next week price includes delivery").split(
      " ",
    );
const CHINESE =
  "我们 订单 已经 发货 仓库 客户 希望 明天 上午 送到 包装 完好 价格 包含 运费 如果 需要 发票 请 联系 的 了".split(" ");
const EMOJI = ["🙂", "📦", "🚚", "👍🏽", "🎉", "❤️"];
const NAMES = ["Ana Ruiz", "Tom Berg", "Priya Nair", "Zoë Klein", "王芳", "李伟", "陈静"];
const PLACES = [
  ["CN", "杭州", "文一西路"],
  ["CN", "上海", "南京东路"],
  ["CN", "深圳", "科苑路"],
  ["US", "Austin", "Oak St"],
  ["GB", "Leeds", "Mill Rd"],
];
const PRODUCTS = ["Kettle", "USB cable", "Desk lamp", "Notebook", "保温杯", "龙井茶", "机械键盘"];
const STATUSES = ["new", "paid", "shipped", "closed"];

const words = (random, count) => times(count, () => random.pick(ENGLISH)).join(" ");
const chineseWords = (random, count) => times(count, () => random.pick(CHINESE)).join("");

const Order = z.object({
  id: z.number().int(),
  status: z.enum(STATUSES),
  placedAt: z.number().int(),
  buyer: z.object({ id: z.number().int(), name: z.string(), vip: z.boolean(), phone: z.string().optional() }),
  address: z.object({ country: z.string(), city: z.string(), street: z.string(), zip: z.string().nullable() }),
  lines: z.array(z.object({ sku: z.string(), title: z.string(), qty: z.number().int(), price: z.number() })),
  total: z.number(),
  coupon: z.string().nullable(),
  note: z.string().optional(),
});

function order(random) {
  const [country, city, street] = random.pick(PLACES);
  const lines = times(random.between(1, 5), () => ({
    sku: code(random, 6),
    title: random.pick(PRODUCTS),
    qty: random.between(1, 9),
    price: price(random),
  }));
  return {
    id: random.between(1, 99_999_999),
    status: random.pick(STATUSES),
    placedAt: instant(random),
    buyer: {
      id: random.between(1, 999_999),
      name: random.pick(NAMES),
      vip: random.chance(0.2),
      phone: random.chance(0.5) ? `555-0${random.between(100, 199)}` : undefined,
    },
    address: {
      country,
      city,
      street: `${street} ${random.between(1, 999)}`,
      zip: random.chance(0.8) ? String(random.between(10_000, 999_999)) : null,
    },
    lines,
    total: Math.round(lines.reduce((sum, line) => sum + line.qty * line.price, 0) * 100) / 100,
    coupon: random.chance(0.3) ? code(random, 8) : null,
    note: random.chance(0.4) ? random.pick([words, chineseWords])(random, random.between(2, 6)) : undefined,
  };
}

const Page = z.object({
  page: z.number().int(),
  size: z.number().int(),
  total: z.number().int(),
  next: z.string().nullable(),
  items: z.array(Order),
});

const page = (random) => ({
  page: random.between(1, 200),
  size: 50,
  total: random.between(10_000, 99_999),
  next: random.chance(0.9) ? code(random, 16) : null,
  items: times(50, () => order(random)),
});

const Text = z.object({ id: z.number().int(), title: z.string(), body: z.string() });

/** Engines store and encode these differently: ASCII alone, Chinese, and text that JSON must escape. */
const SENTENCES = [
  (random) => `${words(random, random.between(6, 20))}. `,
  (random) => `${chineseWords(random, random.between(3, 8))}，${chineseWords(random, random.between(3, 8))}。`,
  (random) =>
    `${words(random, random.between(4, 12))} "${words(random, 3)}" ${random.pick(EMOJI)}${random.pick([" ", "\n"])}`,
];

const text = (random, index) => ({
  id: random.between(1, 999_999),
  title: words(random, 5),
  body: times(random.between(250, 650), () => SENTENCES[index % SENTENCES.length](random)).join(""),
});

const Tree = z.object({
  id: z.number().int(),
  label: z.string(),
  weight: z.number(),
  get children() {
    return z.array(Tree);
  },
});

/** A level is an object and an array, so this nests 48 deep, within the default `maxDepth` of 64. */
const TREE_LEVELS = 24;

function tree(random) {
  const places = [];
  const grow = (parent) => {
    const node = { id: random.between(1, 999_999), label: words(random, 2), weight: price(random), children: [] };
    parent?.node.children.push(node);
    const place = { node, level: (parent?.level ?? 0) + 1 };
    if (place.level < TREE_LEVELS) places.push(place);
    return place;
  };
  // One branch reaches the full depth, and the other nodes hang anywhere.
  let tip = grow();
  while (tip.level < TREE_LEVELS) tip = grow(tip);
  times(random.between(200, 400), () => grow(random.pick(places)));
  return places[0].node;
}

/** The keys that a record may have, each with its schema and the maker of its value. */
const ATTRIBUTES = [
  ["brand colour material origin model finish season fit", z.string(), (random) => words(random, random.between(1, 3))],
  ["slogan care", z.string(), (random) => chineseWords(random, random.between(2, 5))],
  ["stock pages volts watts pieces warranty", z.number().int(), (random) => random.between(0, 5000)],
  ["width height depth weight rating", z.number(), price],
  ["fragile organic wireless refurbished", z.boolean(), (random) => random.chance(0.5)],
  ["soldOutAt reviewedAt", z.number().int().nullable(), (random) => random.chance(0.5) ? instant(random) : null],
  ["tags sizes", z.array(z.string()), (random) => times(random.between(0, 4), () => random.pick(ENGLISH))],
].flatMap(([keys, schema, make]) => keys.split(" ").map((key) => ({ key, schema, make })));

const Uneven = z.array(z.object({
  id: z.number().int(),
  ...Object.fromEntries(ATTRIBUTES.map(({ key, schema }) => [key, schema.optional()])),
}));

const uneven = (random) =>
  times(100, () => ({
    id: random.between(1, 999_999),
    ...Object.fromEntries(ATTRIBUTES.filter(() => random.chance(0.25)).map(({ key, make }) => [key, make(random)])),
  }));

/** Values pass through JSON, as an application's do: strings are flat, and absent fields have no key. */
function family(schema, make) {
  const pool = (seed = 1) => {
    const random = dice(seed);
    return times(POOL_SIZE, (index) => JSON.parse(JSON.stringify(make(random, index))));
  };
  return { schema, pool };
}

/** By name: `schema`, and `pool(seed)`, which makes the values. */
export const FAMILIES = {
  order: family(Order, order),
  page: family(Page, page),
  text: family(Text, text),
  tree: family(Tree, tree),
  uneven: family(Uneven, uneven),
};
