// Uses the console of the cluster at the given URL in headless Chromium.
// Usage: check-console.js URL CHROMIUM [FOLDER_FOR_SCREENSHOTS]

import assert from "node:assert/strict";
import { chromium } from "playwright-core";

const [url, executablePath, screenshots] = process.argv.slice(2);
const MARKUP = '<img src=x onerror="document.title=1">';
const PRODUCTS = ["Copper kettle", "Sencha", "Teapot", "Rooibos", "Bamboo whisk", "Earl Grey", "Strainer", "Oolong"];

async function send(method, path, body) {
  const response = await fetch(url + path, { method, body });
  assert.ok(response.ok, await response.text());
}

async function load(index, properties, documents) {
  await send("PUT", `/${index}`, JSON.stringify({ settings: { number_of_shards: 5 }, mappings: { properties } }));
  const lines = documents.map((document) => `{"index":{}}\n${JSON.stringify(document)}\n`);
  await send("POST", `/${index}/_bulk?refresh=true`, lines.join(""));
}

function payment(_, number) {
  const product = Math.floor(PRODUCTS.length * (((number * 7919) % 1000) / 1000) ** 2);
  return {
    product: PRODUCTS[product],
    sold_to: `customer ${(number * 31) % 997}`,
    amount: 4 + ((product * 17) % 23) + (number % 8) / 4,
    time: Date.UTC(2025, 0, 1) + Math.floor(Math.sqrt(number / 5000) * 56 * 86_400_000),
  };
}

const [keyword, double, date] = ["keyword", "double", "date"].map((type) => ({ type }));
const properties = { product: keyword, sold_to: keyword, amount: double, time: date };
await load("payments", properties, Array.from({ length: 5000 }, payment));
await load("reviews", { [MARKUP]: keyword }, [{ [MARKUP]: MARKUP }]);

const browser = await chromium.launch({ executablePath });
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  const texts = (selector) => page.locator(selector).allTextContents();
  const shown = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor({ state: "attached" });
  const photograph = (name) => screenshots && page.screenshot({ path: `${screenshots}/${name}.png` });
  const run = async (request) => {
    await page.getByLabel("Request").fill(request);
    await page.getByRole("button", { name: "Run" }).click();
  };

  await page.goto(`${url}/_console`);
  await shown("#results .badge.exact", "exact");
  assert.deepEqual(await texts("#indices button"), ["payments5,000", "reviews1"]);
  assert.deepEqual(await texts("#fields .entry"), ["amountdouble", "productkeyword", "sold_tokeyword", "timedate"]);
  assert.deepEqual((await texts("#nodes .shard")).sort(), ["0", "1", "2", "3", "4"]);
  assert.deepEqual(await texts("#results tbody tr:first-child td"), ["Copper kettle", "1,770"]);
  assert.equal(await page.locator("#results svg rect").count(), PRODUCTS.length);

  await page.getByLabel("Examples").selectOption({ label: "product by average amount" });
  await page.getByRole("img", { name: "Bar chart of average" }).waitFor();
  await photograph("ranking");

  await page.getByLabel("Examples").selectOption({ label: "Documents over time" });
  await page.getByRole("img", { name: "Time chart of count" }).waitFor();
  await photograph("time");

  await page.getByLabel("Examples").selectOption({ label: "Latest time of each product" });
  await shown("#results th", "latest.time");
  await photograph("latest");

  await run('GET /payments/_search\n{"size": 0, "aggs": {"best": {"terms": {"field": "sold_to", "shard_size": 10}}}}');
  await shown("#results .badge.approximate", "approximate");
  await photograph("approximate");

  const rough = { terms: { field: "sold_to", shard_size: 10 } };
  const total = { sum_bucket: { buckets_path: "rough>_count" } };
  await run(`GET /payments/_search\n// a comment\n${JSON.stringify({ size: 0, aggs: { rough, total } })}`);
  await shown("#results h3", "totalapproximate");

  await run('GET /reviews/_doc/1\n{"size": 1}');
  await shown("#results [role=alert]", "takes no body");

  await run('GET /payments/_search\n{"sise": 0}');
  await shown("#results [role=alert]", "sise");

  await page.getByRole("button", { name: "reviews" }).click();
  await shown("#results td", MARKUP);
  await shown("#results svg", MARKUP);
  await shown("#fields", MARKUP);
  assert.equal(await page.locator("img").count(), 0);
  assert.equal(await page.title(), "Reckon");
  assert.deepEqual(faults, []);
} finally {
  await browser.close();
}
