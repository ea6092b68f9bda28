// The daemon's routes. Paths are relative, so the viewer also works under a proxy's prefix.
import {recall} from "./memory.js";
import {readBundle} from "./npy.js";

const POLL_SECONDS = 0.25;
const READ_RETRIES = 5;
const PAGE_OF_JOBS = 50;

// A problem document. Status 0 means that no reply came.
class Problem extends Error {
  constructor({status, detail, pointer}) {
    super(detail);
    this.status = status;
    this.pointer = pointer;
  }
}

async function request(path, options) {
  const token = recall("token");
  const headers = token ? {Authorization: `Bearer ${token}`} : {};
  const reply = await fetch(path, {headers, cache: "no-store", ...options}).catch(() => {
    throw new Problem({status: 0, detail: "The server did not answer. Is cfmd still running?"});
  });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  throw new Problem({detail: `HTTP ${reply.status}`, ...problem, status: reply.status});
}

// Rides out a restart of the daemon, which jobs survive.
async function read(path) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await request(path);
    } catch (problem) {
      if (attempt === READ_RETRIES || ![0, 502, 503, 504].includes(problem.status)) throw problem;
    }
    await new Promise((resume) => setTimeout(resume, 250 * 2 ** attempt));
  }
}

export async function exampleNames() {
  return (await request("examples")).json();
}

export async function exampleText(name) {
  return (await request(`examples/${encodeURIComponent(name)}.json`)).text();
}

export async function helpPage() {
  return new DOMParser().parseFromString(await (await request("viewer/help.html")).text(),
    "text/html");
}

export async function draft(file) {
  const query = new URLSearchParams({name: file.name});
  return (await request(`v1/draft?${query}`, {method: "POST", body: file})).text();
}

export async function submit(text, files) {
  let body = text;
  if (files.length > 0) {
    body = new FormData();
    body.append("job", new Blob([text]), "job.json");
    for (const file of files) body.append(file.name, file);
  }
  return (await request("v1/jobs", {method: "POST", body})).json();
}

export async function poll(id) {
  return (await read(`v1/jobs/${id}?wait=${POLL_SECONDS}`)).json();
}

export function result(id, query) {
  return read(`v1/jobs/${id}/result?${new URLSearchParams(query)}`);
}

export async function bundle(id, field) {
  return readBundle(await (await result(id, {format: "bundle", field})).arrayBuffer());
}

// With its probes.
export async function summary(id) {
  return (await result(id, {format: "json", field: "none"})).json();
}

export function isLive(status) {
  return status === "queued" || status === "running";
}

export async function list(cursor) {
  const query = new URLSearchParams({limit: PAGE_OF_JOBS, ...cursor && {cursor}});
  return (await request(`v1/jobs?${query}`)).json();
}

// Cancels a live job or removes an ended one.
export function remove(id) {
  return request(`v1/jobs/${id}`, {method: "DELETE", keepalive: true});
}

// If that fails the job expires by itself.
export function discard(id) {
  return remove(id).catch(() => null);
}
