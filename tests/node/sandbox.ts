// Helpers for scripts that a Rust test runs with a sandbox's settings in their environment.

export function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set`);
  return value;
}

export async function post<Answer>(url: string, body: object, token?: string): Promise<Answer> {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${url}: ${response.status} ${await response.text()}`);
  return (await response.json()) as Answer;
}

export function control<Answer>(path: string, body: object): Promise<Answer> {
  return post(`${setting("SANDBOX_URL")}/sandbox/${path}`, body);
}
