// Builds example requests from the fields of one index.

/**
 * @typedef {import("./cluster.js").Field} Field
 * @typedef {{title: string, text: string}} Example
 */

const FLOATS = ["double", "float", "half_float", "scaled_float"];
const INTEGERS = ["long", "integer", "short", "byte", "unsigned_long"];
const LONGEST_INLINE = 40;

/**
 * @param {string | undefined} index
 * @param {Field[]} fields
 * @returns {Example[]}
 */
export function examplesFor(index, fields) {
  const health = { title: "Health of the cluster", text: "GET /_cluster/health" };
  if (index === undefined) {
    return [health];
  }
  const first = (/** @type {string[]} */ types) =>
    fields.find((field) => field.isAggregatable && types.includes(field.type))?.name;
  const key = first(["keyword"]);
  const number = first(FLOATS) ?? first(INTEGERS);
  const date = first(["date", "date_nanos"]);

  /** @type {Example[]} */
  const examples = [];
  const add = (/** @type {string} */ title, /** @type {object} */ body) =>
    examples.push({ title, text: `GET /${encodeURIComponent(index)}/_search\n${layOut(body, "")}` });
  const addGroups = (/** @type {string} */ title, /** @type {object} */ groups) =>
    add(title, { size: 0, track_total_hits: true, aggs: { groups } });
  if (key) {
    addGroups(`Commonest ${key}`, { terms: { field: key } });
  }
  if (key && number) {
    const terms = { field: key, order: { average: "desc" } };
    const aggs = { average: { avg: { field: number } } };
    addGroups(`${key} by average ${number}`, { terms, aggs });
    addGroups("The same in one approximate round", { terms: { ...terms, accuracy: "approximate" }, aggs });
  }
  if (key && date) {
    const aggs = { latest: { top_hits: { size: 1, sort: { [date]: "desc" }, _source: [date] } } };
    addGroups(`Latest ${date} of each ${key}`, { terms: { field: key }, aggs });
  }
  if (date) {
    addGroups(`Documents over ${date}`, { auto_date_histogram: { field: date, buckets: 60 } });
  }
  add("Some documents", { size: 10 });
  return [...examples, health];
}

/**
 * Formats JSON with indentation, but keeps short objects on one line.
 * @param {unknown} value
 * @param {string} indent
 * @returns {string}
 */
function layOut(value, indent) {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    return JSON.stringify(value);
  }
  const inner = `${indent}  `;
  const members = Object.entries(value).map(([name, member]) => `${JSON.stringify(name)}: ${layOut(member, inner)}`);
  const line = `{${members.join(", ")}}`;
  if (inner.length + line.length < LONGEST_INLINE && !line.includes("\n")) {
    return line;
  }
  return `{\n${members.map((member) => inner + member).join(",\n")}\n${indent}}`;
}
