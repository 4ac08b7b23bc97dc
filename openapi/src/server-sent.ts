/** The events of a stream, however it is cut into chunks. One that the stream ends in the middle of is dropped. */
export async function* serverSentEvents(
  body: ReadableStream<Uint8Array>,
  onChunk: () => void,
): AsyncGenerator<{ name: string; data: string }, void> {
  const [reader, decoder] = [body.getReader(), new TextDecoder()];
  let rest = "";
  let name = "message";
  let data: string[] = [];
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      onChunk();
      const lines = (rest + decoder.decode(chunk.value, { stream: true })).split(/\r?\n/);
      rest = lines.pop() ?? "";
      for (const line of lines) {
        const [, field, value = ""] = /^(event|data): ?(.*)$/s.exec(line) ?? [];
        if (field === "event") name = value;
        if (field === "data") data.push(value);
        if (line !== "") continue;
        if (data.length > 0) yield { name, data: data.join("\n") };
        [name, data] = ["message", []];
      }
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}
