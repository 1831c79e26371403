// Draws the side panel, which lists the indices, the fields of the chosen index, and its shards on each node.

import { get } from "./api.js";
import { byId, element, formatNumber } from "./dom.js";

/**
 * @typedef {import("./api.js").Json} Json
 * @typedef {{name: string, type: string, isAggregatable: boolean}} Field
 */

/**
 * @param {string | undefined} wanted The index to show, if it still exists.
 * @param {(index: string) => void} choose
 * @returns {Promise<{index: string | undefined, fields: Field[]}>} The index that is shown, and its fields.
 */
export async function showCluster(wanted, choose) {
  const [health, indices, { nodes }] = await Promise.all([
    get("/_cluster/health"),
    get("/_cat/indices?format=json&s=index"),
    get("/_nodes/stats"),
  ]);
  /** @type {string[]} */
  const names = indices.map((/** @type {Json} */ row) => row.index);
  const index = names.find((name) => name === wanted) ?? names[0];
  const fields = index === undefined ? [] : await fieldsOf(index);

  showHealth(health);
  showIndices(indices, index, choose);
  byId("fields").replaceChildren(...fields.map(({ name, type }) => entry("div", name, type)));
  byId("nodes").replaceChildren(...Object.values(nodes).map((node) => nodeView(node, index)));
  return { index, fields };
}

/** @param {Json} health */
function showHealth(health) {
  byId("health").replaceChildren(
    element("span", { class: health.status }, `● ${health.status}`),
    element("span", { class: "faint" }, ` ${health.number_of_data_nodes} nodes, ${health.active_shards} shards`),
  );
}

/**
 * @param {Json[]} indices
 * @param {string | undefined} current
 * @param {(index: string) => void} choose
 */
function showIndices(indices, current, choose) {
  const buttons = indices.map((row) => {
    const button = entry("button", row.index, formatNumber(Number(row["docs.count"])));
    button.setAttribute("aria-current", String(row.index === current));
    button.addEventListener("click", () => choose(row.index));
    return button;
  });
  const none = element("p", { class: "faint" }, "None yet. Try: coordinator load INDEX FILE");
  byId("indices").replaceChildren(...(buttons.length ? buttons : [none]));
}

/**
 * @param {string} index
 * @returns {Promise<Field[]>}
 */
async function fieldsOf(index) {
  const { fields } = await get(`/${encodeURIComponent(index)}/_field_caps?fields=*`);
  return Object.entries(fields)
    .map(([name, types]) => ({ name, ...Object.values(types)[0] }))
    .filter((field) => !field.metadata_field && field.type !== "object")
    .map(({ name, type, aggregatable }) => ({ name, type, isAggregatable: aggregatable }));
}

/**
 * @param {Json} node
 * @param {string | undefined} index
 */
function nodeView(node, index) {
  const state = node.draining ? "draining" : "up";
  const heading = entry("div", node.address, node.connected ? state : "down");
  /** @type {Json[]} */
  const shards = node.shards.filter((/** @type {Json} */ shard) => shard.index === index);
  const chips = shards.map(({ shard, role, documents }) => {
    const title = `${role}, ${formatNumber(documents)} documents`;
    return element("span", { class: `shard ${role}-copy`, title }, String(shard));
  });
  return element("div", {}, heading, element("div", { class: "shards" }, ...chips));
}

/**
 * @param {string} tag
 * @param {string} name
 * @param {string} detail
 */
function entry(tag, name, detail) {
  return element(tag, { class: "entry" }, element("span", {}, name), element("span", { class: "faint" }, detail));
}
