// Tells from a request and its reply whether an aggregation's numbers are exact.

/**
 * @typedef {import("./api.js").Json} Json
 * @typedef {import("./api.js").Reply} Reply
 * @typedef {{mark: "exact" | "approximate" | "incomplete" | "unknown", reason: string}} Accuracy
 */

const SAMPLERS = ["sampler", "diversified_sampler", "random_sampler"];
const SKETCHES = ["cardinality", "percentiles", "percentile_ranks", "median_absolute_deviation", "boxplot"];

/**
 * @param {Json} definition An aggregation of a request, or the request itself.
 * @returns {Record<string, Json>}
 */
export function childrenOf(definition) {
  return definition?.aggs ?? definition?.aggregations ?? {};
}

/**
 * @param {Json} definition
 * @returns {[string, Json]} The aggregation's type and its options.
 */
export function kindOf(definition) {
  const isKind = (/** @type {[string, Json]} */ [name]) => !["aggs", "aggregations", "meta"].includes(name);
  return Object.entries(definition ?? {}).find(isKind) ?? ["", {}];
}

/**
 * Says how accurate an aggregation is. The answer also covers its sub-aggregations, and the aggregations that a
 * pipeline reads.
 * @param {string} name
 * @param {Record<string, Json>} siblings The request's aggregations at the same level, including this one.
 * @param {Reply} reply
 * @returns {Accuracy}
 */
export function accuracyOf(name, siblings, reply) {
  const { _shards: shards, timed_out: hasTimedOut, terminated_early: isCutShort } = reply.json;
  if (shards?.failed > 0 || hasTimedOut || isCutShort) {
    return { mark: "incomplete", reason: "Not every matching document was counted." };
  }
  const reason = whyApproximate(name, siblings, reply);
  if (reason) {
    return { mark: "approximate", reason };
  }
  return shards?.failed === undefined || hasTimedOut === undefined
    ? { mark: "unknown", reason: "The reply leaves out whether every shard answered in full." }
    : { mark: "exact", reason: "One shard holding every document would answer the same." };
}

/**
 * @param {string} name
 * @param {Record<string, Json>} siblings
 * @param {Reply} reply
 * @returns {string | undefined}
 */
function whyApproximate(name, siblings, reply) {
  const { [name]: definition, ...others } = siblings;
  const [kind, options] = kindOf(definition);
  if (definition === undefined) {
    return `The request for ${name} could not be read here.`;
  }
  if (reply.warning.includes("may be wrong") && ["terms", "multi_terms"].includes(kind)) {
    // In the Warning header, characters other than printable ASCII are replaced by question marks.
    const nameInHeader = name.replace(/[^ -~]/gu, "?").replace(/["\\]/g, "\\$&");
    if (reply.warning.includes(`[${nameInHeader}]`)) {
      return `Each shard sent only its own best keys for ${name}.`;
    }
  }
  if (kind.startsWith("significant_") && options.shard_size !== undefined) {
    return `Each shard sent only its own best keys for ${name}.`;
  }
  if (SAMPLERS.includes(kind)) {
    return `${name} looks at a sample.`;
  }
  if (SKETCHES.includes(kind) && options.accuracy !== "exact") {
    return `${name} is an estimate.`;
  }
  const children = childrenOf(definition);
  const read = Object.keys(others).filter((other) => readsFrom(options.buckets_path, other));
  const reasons = [
    ...Object.keys(children).map((child) => whyApproximate(child, children, reply)),
    ...read.map((other) => whyApproximate(other, others, reply)),
  ];
  return reasons.find((reason) => reason !== undefined);
}

/**
 * @param {string | Record<string, string> | undefined} paths A pipeline's `buckets_path`.
 * @param {string} name
 */
function readsFrom(paths, name) {
  const all = typeof paths === "string" ? [paths] : Object.values(paths ?? {});
  return all.some((path) => path.startsWith(name) && /^($|[>.[])/.test(path.slice(name.length)));
}
