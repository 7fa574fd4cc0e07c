/** A reply other than 2xx. The status is 0 where none came. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export interface Call {
  method?: string;
  headers?: Record<string, string>;
  body?: unknown;
}

export async function send(path: string, { method, headers, body }: Call = {}): Promise<Response> {
  const response = await fetch(path, {
    method,
    headers: body === undefined ? headers : { "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
  }).catch(() => {
    throw new ApiError(0, "Check that zentodo is running, and that you are connected to it.");
  });
  if (response.ok) return response;
  const reply = await response.json().catch(() => null);
  const message = typeof reply?.error === "string" ? reply.error : `The server answered ${response.status}.`;
  throw new ApiError(response.status, message);
}

export const json = <T>(response: Response): Promise<T> => response.json();

export const statusOf = (error: unknown) => (error instanceof ApiError ? error.status : undefined);
