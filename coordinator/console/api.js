// Talks to the coordinator that served the page.

/**
 * @typedef {any} Json
 * @typedef {{method: string, path: string, body: string}} Request
 * @typedef {{isOk: boolean, text: string, json: Json, warning: string}} Reply
 */

/**
 * Reads a line such as `GET /sales/_search`, and the body below it.
 * @param {string} text
 * @returns {Request}
 */
export function parseRequest(text) {
  const parts = /^\s*(GET|POST|PUT|DELETE|HEAD) +\/*([^\s{]*)([^]*)$/.exec(text);
  if (!parts) {
    throw new Error("Start the request with a line such as GET /INDEX/_search.");
  }
  const [, method, path, rest] = parts;
  const body = rest.trim().replace(/"""([^]*?)"""/g, (_, string) => JSON.stringify(string));
  // Browsers send no body with GET, and every route that reads one takes POST too.
  return { method: body && method === "GET" ? "POST" : method, path: `/${path}`, body };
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
 * Whole numbers that a double would round keep their digits, as strings.
 * @param {string} text
 * @returns {Json} Nothing if the text is not JSON.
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
