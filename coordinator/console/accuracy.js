// Tells from a request and its reply whether an aggregation's numbers are exact.

/**
 * @typedef {import("./api.js").Json} Json
 * @typedef {import("./api.js").Reply} Reply
 * @typedef {{mark: "exact" | "approximate" | "incomplete", reason: string}} Accuracy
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
 * @returns {[string, Json]} Its type and its options.
 */
export function kindOf(definition) {
  const isKind = (/** @type {[string, Json]} */ [name]) => !["aggs", "aggregations", "meta"].includes(name);
  return Object.entries(definition ?? {}).find(isKind) ?? ["", {}];
}

/**
 * Covers all that is under the aggregation too.
 * @param {string} name
 * @param {Json} definition
 * @param {Reply} reply
 * @returns {Accuracy}
 */
export function accuracyOf(name, definition, reply) {
  const { _shards: shards, timed_out: isLate, terminated_early: isCutShort } = reply.json;
  if (shards?.failed > 0 || isLate || isCutShort) {
    return { mark: "incomplete", reason: "Not every matching document was counted." };
  }
  const reason = doubtAbout(name, definition, reply);
  return reason
    ? { mark: "approximate", reason }
    : { mark: "exact", reason: "One shard holding every document would answer the same." };
}

/**
 * @param {string} name
 * @param {Json} definition
 * @param {Reply} reply
 * @returns {string | undefined}
 */
function doubtAbout(name, definition, reply) {
  const [kind, options] = kindOf(definition);
  if (definition === undefined) {
    return `The request for ${name} could not be read here.`;
  }
  if (reply.warning.includes("may be wrong") && ["terms", "multi_terms"].includes(kind)) {
    // The header spells other characters as question marks.
    const spelt = name.replace(/[^ -~]/gu, "?").replace(/["\\]/g, "\\$&");
    if (reply.warning.includes(`[${spelt}]`)) {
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
  const doubts = Object.entries(childrenOf(definition)).map(([inner, child]) => doubtAbout(inner, child, reply));
  return doubts.find((doubt) => doubt !== undefined);
}
