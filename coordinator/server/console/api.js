// Talks to the coordinator that served the page.

/**
 * @typedef {any} Json
 * @typedef {{method: string, path: string, body: string}} Request
 * @typedef {{isOk: boolean, text: string, json: Json, warning: string}} Reply
 */

const READS_BODY = /^(\/[^/]+)?\/(_search(\/scroll)?|_msearch|_count|_mget|_field_caps|_analyze)\/?$/;

/**
 * Reads a line such as `GET /sales/_search`, and the body below it.
 * @param {string} text
 * @returns {Request}
 */
export function parseRequest(text) {
  const parts = /^\s*(GET|POST|PUT|DELETE|HEAD) +\/*([^\n{]*)([^]*)$/i.exec(text.replace(/^(\s*(#|\/\/).*\n)+/, ""));
  if (!parts) {
    throw new Error("Start the request with a line such as GET /INDEX/_search.");
  }
  const [method, path] = [parts[1].toUpperCase(), `/${parts[2].trim()}`];
  const body = toJson(parts[3]).trim();
  if (!body || method !== "GET") {
    return { method, path, body };
  }
  // Browsers cannot send a body with GET, so it is sent with POST. On any other route, a POST would write data.
  if (!READS_BODY.test(path.split("?")[0])) {
    throw new Error(`GET ${path} takes no body.`);
  }
  return { method: "POST", path, body };
}

/**
 * Removes the comments from a body, and turns its triple-quoted strings into JSON strings.
 * @param {string} body
 */
function toJson(body) {
  const parts = /"""([^]*?)"""|("(?:\\.|[^"\\])*")|(?:\/\/|#).*|\/\*[^]*?\*\//g;
  return body.replace(parts, (_, triple, string) => (triple === undefined ? (string ?? "") : JSON.stringify(triple)));
}

/**
 * @param {Request} request
 * @returns {Promise<Reply>}
 */
export async function send({ method, path, body }) {
  const response = await fetch(location.origin + path, {
    method,
    headers: { "content-type": "application/json" },
    body: body ? `${body}\n` : undefined,
  });
  const text = await response.text();
  return {
    isOk: response.ok,
    text: text || `${response.status} ${response.statusText}`,
    json: parseJson(text),
    warning: response.headers.get("warning") ?? "",
  };
}

/**
 * @param {string} path
 * @returns {Promise<Json>}
 */
export async function get(path) {
  const reply = await send({ method: "GET", path, body: "" });
  if (!reply.isOk) {
    throw new Error(reply.json?.error?.reason ?? reply.text);
  }
  return reply.json;
}

/**
 * Parses JSON. An integer that a double would round becomes a string, so that it keeps all its digits.
 * @param {string} text
 * @returns {Json} The value, or `undefined` if the text is not JSON.
 */
export function parseJson(text) {
  /** @type {(key: string, value: Json, context?: {source?: string}) => Json} */
  const keepDigits = (_, value, context) => {
    const isRounded = typeof value === "number" && !Number.isSafeInteger(value);
    return isRounded && /^-?\d+$/.test(context?.source ?? "") ? context?.source : value;
  };
  try {
    return JSON.parse(text, keepDigits);
  } catch {
    return undefined;
  }
}
