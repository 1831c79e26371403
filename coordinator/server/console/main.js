// Starts the console, and connects the side panel, the editor and the results.

import { parseJson, parseRequest, send } from "./api.js";
import { showCluster } from "./cluster.js";
import { byId, element } from "./dom.js";
import { examplesFor } from "./examples.js";
import { errorView, replyView } from "./results.js";

const editor = /** @type {HTMLTextAreaElement} */ (byId("request"));
const examples = /** @type {HTMLSelectElement} */ (byId("examples"));
const results = byId("results");

/** @type {string | undefined} */
let currentIndex;
/** Counts the requests, so that a slow reply cannot replace the reply to a later request. */
let runs = 0;

/** @param {string | undefined} wanted */
async function chooseIndex(wanted) {
  try {
    const { index, fields } = await showCluster(wanted, chooseIndex);
    currentIndex = index;
    const options = examplesFor(index, fields).map(({ title, text }) => element("option", { value: text }, title));
    examples.replaceChildren(...options);
    await runExample();
  } catch (error) {
    results.replaceChildren(failureView(error));
  }
}

async function runExample() {
  editor.value = examples.value;
  await run();
}

async function run() {
  const thisRun = ++runs;
  results.setAttribute("aria-busy", "true");
  const views = await answer(editor.value).catch((error) => [failureView(error)]);
  if (thisRun === runs) {
    results.replaceChildren(...views);
    results.setAttribute("aria-busy", "false");
  }
}

/** @param {string} text */
async function answer(text) {
  const request = parseRequest(text);
  const reply = await send(request);
  if (!request.path.includes("/_search")) {
    // The request may have changed the cluster, so the side panel is redrawn. The reply is shown even if that fails.
    await showCluster(currentIndex, chooseIndex).catch(() => undefined);
  }
  return replyView(reply, parseJson(request.body));
}

/** @param {unknown} error */
function failureView(error) {
  return errorView(error instanceof Error ? error.message : String(error));
}

examples.addEventListener("change", runExample);
byId("run").addEventListener("click", run);
editor.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    run();
  }
});
chooseIndex(undefined);
