// Drives the cluster at the given URL with Elasticsearch's JavaScript client.

import assert from "node:assert/strict";
import { Client } from "@elastic/elasticsearch";

const index = "javascript";
const client = new Client({ node: process.argv[2], compression: true });

assert.ok(await client.ping());
await client.indices.create({ index, mappings: { properties: { tea: { type: "keyword" } } } });

const datasource = Array.from({ length: 300 }, (_, cups) => ({ tea: cups % 3 ? "mint" : "green", cups }));
const loaded = await client.helpers.bulk({
  datasource,
  onDocument: ({ cups }) => ({ index: { _index: index, _id: String(cups) } }),
  refreshOnCompletion: index,
});
assert.deepEqual([loaded.successful, loaded.failed], [300, 0]);
assert.deepEqual((await client.get({ index, id: "3" }))._source, { tea: "green", cups: 3 });

const { aggregations } = await client.search({ index, size: 0, aggs: { teas: { terms: { field: "tea" } } } });
assert.deepEqual(aggregations.teas.buckets, [
  { key: "mint", doc_count: 200 },
  { key: "green", doc_count: 100 },
]);

const seen = new Set();
for await (const { cups } of client.helpers.scrollDocuments({ index, size: 70 })) {
  seen.add(cups);
}
assert.equal(seen.size, 300);

await assert.rejects(client.search({ index: "absent" }), { name: "ResponseError", statusCode: 404 });
