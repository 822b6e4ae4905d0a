// Requests to fusion. The token goes in a header, never in a URL.

const TIMEOUT_MS = 15_000; // three of the server's heartbeats

export class Refused extends Error {
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem("eyewall.token"),
  set: (text) => sessionStorage.setItem("eyewall.token", text),
};

export async function get(path, query) {
  const headers = token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
  const url = `api/${path}?${new URLSearchParams(query)}`;
  const response = await fetch(url, { headers, cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.ok) return response;
  const plain = response.headers.get("Content-Type")?.startsWith("text/plain"); // and not a proxy's page
  throw new Refused(response.status, plain ? await response.text() : `HTTP ${response.status}`);
}
