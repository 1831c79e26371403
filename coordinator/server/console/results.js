// Shows a reply: its aggregations as charts and tables, its hits, and its JSON.

import { accuracyOf, childrenOf, kindOf } from "./accuracy.js";
import { barChart, timeChart } from "./charts.js";
import { element, formatNumber } from "./dom.js";

/**
 * @typedef {import("./api.js").Json} Json
 * @typedef {import("./api.js").Reply} Reply
 * @typedef {import("./dom.js").Child} Child
 * @typedef {Map<string, Child | number>} Row
 */

const MOST_ROWS = 1000;
const SERIES = ["date_histogram", "auto_date_histogram", "histogram"];

/**
 * @param {Reply} reply
 * @param {Json} request The request's body.
 * @returns {HTMLElement[]}
 */
export function replyView(reply, request) {
  const { json } = reply;
  const text = element("pre", {}, json === undefined ? reply.text : JSON.stringify(json, null, 2));
  const rawJson = element("details", {}, element("summary", {}, "JSON"), text);
  if (!reply.isOk) {
    const cause = json?.error?.root_cause?.[0] ?? json?.error;
    return [errorView(cause?.reason ?? reply.text), rawJson];
  }
  if (json?.hits === undefined && json?.aggregations === undefined) {
    return [text];
  }
  const warnings = [...reply.warning.matchAll(/"((?:\\.|[^"\\])*)"/g)];
  const hits = json.hits?.hits ?? [];
  return [
    element("p", { class: "faint" }, summary(json)),
    ...warnings.map(([, warning]) => element("p", { class: "warning" }, warning)),
    ...Object.entries(json.aggregations ?? {}).map(([name, result]) =>
      aggregationView(name, result, childrenOf(request), reply),
    ),
    ...(hits.length ? [element("h3", {}, "Hits"), table(hits.map(hitRow))] : []),
    rawJson,
  ];
}

/** @param {string} reason */
export function errorView(reason) {
  return element("p", { class: "error", role: "alert" }, reason);
}

/** @param {Json} json */
function summary({ hits, took }) {
  const total = hits?.total;
  const time = took === undefined ? "" : ` in ${took} ms`;
  if (total?.value === undefined) {
    return `Answered${time}.`;
  }
  return `${total.relation === "gte" ? "At least " : ""}${formatNumber(total.value)} documents matched${time}.`;
}

/**
 * @param {string} name
 * @param {Json} result
 * @param {Record<string, Json>} definitions The request's aggregations.
 * @param {Reply} reply
 */
function aggregationView(name, result, definitions, reply) {
  const { mark, reason } = accuracyOf(name, definitions, reply);
  const heading = element("h3", {}, name, element("span", { class: `badge ${mark}`, title: reason }, mark));
  if (!hasBuckets(result)) {
    return element("section", {}, heading, table([addResult(new Map(), name, result)]));
  }
  const buckets = bucketsOf(result);
  const chart = buckets.length ? [chartView(buckets, definitions[name])] : [];
  return element("section", {}, heading, ...chart, table(buckets.map(bucketRow)));
}

/**
 * Draws a chart of the metric that orders the buckets, or else of their document counts.
 * @param {Json[]} buckets
 * @param {Json} definition
 */
function chartView(buckets, definition) {
  const [kind, options] = kindOf(definition);
  const [path = ""] = Object.keys([options.order ?? {}].flat()[0] ?? {});
  const [name, member = "value"] = path in buckets[0] ? [path] : path.split(/[.[\]]/);
  // A formatted value, such as a date, makes no sense as the length of a bar.
  const isDrawn = (/** @type {Json} */ result) => result?.[member] !== undefined && !result[`${member}_as_string`];
  const metric = isDrawn(buckets[0][name]) ? path : undefined;
  const points = buckets.map((bucket) => ({
    label: keyOf(bucket),
    value: Number(metric === undefined ? bucket.doc_count : bucket[name][member]),
  }));
  return (SERIES.includes(kind) ? timeChart : barChart)(points, metric ?? "count");
}

/**
 * True for a multi-bucket result. A single-bucket result has a `doc_count`, and may have a sub-aggregation that happens
 * to be called `buckets`.
 * @param {Json} result
 */
function hasBuckets(result) {
  return Array.isArray(result.buckets) || (result.buckets !== undefined && result.doc_count === undefined);
}

/**
 * @param {Json} result
 * @returns {Json[]}
 */
function bucketsOf({ buckets }) {
  return Array.isArray(buckets) ? buckets : Object.entries(buckets).map(([key, bucket]) => ({ key, ...bucket }));
}

/**
 * @param {Json} bucket
 * @returns {string}
 */
function keyOf({ key, key_as_string: formatted }) {
  return formatted ?? (typeof key === "object" && key !== null ? Object.values(key).join(", ") : String(key));
}

/** @param {Json} bucket */
function bucketRow(bucket) {
  /** @type {Row} */
  const row = new Map();
  row.set("key", keyOf(bucket)).set("doc_count", bucket.doc_count);
  for (const [name, result] of Object.entries(bucket)) {
    if (name !== "key" && typeof result === "object" && result !== null) {
      addResult(row, name, result);
    }
  }
  return row;
}

/**
 * @param {Row} row
 * @param {string} name
 * @param {Json} result An aggregation's result, or a part of one.
 * @returns {Row}
 */
function addResult(row, name, result) {
  if (typeof result !== "object" || result === null) {
    return row.set(name, typeof result === "number" ? result : String(result ?? ""));
  }
  if (hasBuckets(result)) {
    return row.set(name, table(bucketsOf(result).map(bucketRow)));
  }
  if (Array.isArray(result.hits?.hits)) {
    /** @type {Row[]} */
    const hits = result.hits.hits.map(hitRow);
    if (hits.length > 1) {
      return row.set(name, table(hits));
    }
    hits[0]?.forEach((value, field) => row.set(`${name}.${field}`, value));
    return row;
  }
  for (const [member, value] of Object.entries(result)) {
    if (member !== "meta" && !member.endsWith("_as_string")) {
      const title = ["value", "values"].includes(member) ? name : `${name}.${member}`;
      addResult(row, title, result[`${member}_as_string`] ?? value);
    }
  }
  return row;
}

/**
 * @param {Json} hit
 * @returns {Row}
 */
function hitRow(hit) {
  const fields = Object.entries({ ...hit._source, ...hit.fields });
  const shown = fields.length ? fields : [["_id", hit._id]];
  return new Map(shown.map(([name, value]) => [name, typeof value === "string" ? value : JSON.stringify(value)]));
}

/** @param {Row[]} allRows */
function table(allRows) {
  if (!allRows.length) {
    return element("p", { class: "faint" }, "None.");
  }
  const rows = allRows.slice(0, MOST_ROWS);
  const titles = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  const styles = titles.map((title) => ({
    class: rows.some((row) => typeof row.get(title) === "number") ? "number" : "",
  }));
  const line = (/** @type {Row} */ row) =>
    titles.map((title, column) => {
      const value = row.get(title) ?? "";
      return element("td", styles[column], typeof value === "number" ? formatNumber(value) : value);
    });
  const note = `The first ${formatNumber(rows.length)} of ${formatNumber(allRows.length)} rows`;
  return element(
    "table",
    {},
    ...(rows.length < allRows.length ? [element("caption", { class: "faint" }, note)] : []),
    element("thead", {}, element("tr", {}, ...titles.map((title, column) => element("th", styles[column], title)))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...line(row)))),
  );
}
