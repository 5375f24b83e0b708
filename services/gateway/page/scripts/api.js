// The HTTP API. The browser sends the session's cookie by itself.

export class ApiError extends Error {
  constructor(status, line) {
    super(line);
    this.status = status;
  }
}

export const UNREACHABLE = "cardiobus does not answer. Is it still running?";

/** `path` with those of the parameters that have a value. */
export function address(path, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, v]) => v != null && v !== ""));
  return `/api/${path}${query.size ? `?${query}` : ""}`;
}

export async function respond(url, options = {}) {
  const response = await fetch(url, options).catch((error) => {
    throw error.name === "AbortError" ? error : new ApiError(0, UNREACHABLE);
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: UNREACHABLE }));
  throw new ApiError(response.status, error);
}

export async function get(path, parameters) {
  return (await respond(address(path, parameters))).json();
}

export async function send(method, path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return (await respond(address(path), { method, headers, body: JSON.stringify(body) })).json();
}

export async function command(name, parameters = {}) {
  return (await send("POST", `commands/${name}`, parameters)).result;
}

export function openSocket(path) {
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}${address(path)}`);
  socket.binaryType = "arraybuffer";
  return socket;
}
