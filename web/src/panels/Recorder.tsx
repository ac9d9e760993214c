// A button that records one of the daemon's streams, and then saves it as a file.

import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { request } from "../api";
import { Icon } from "../icons";
import { attempt } from "../state/alerts";
import { download } from "../state/files";
import { at } from "../state/session";

/** The browser holds a recording until it is saved. */
const MAX_BYTES = 256e6;

export function Recorder({
  label,
  path,
  file,
}: {
  label: string;
  path: string;
  file: string;
}): JSX.Element {
  const [running, setRunning] = useState<AbortController | null>(null);
  const [bytes, setBytes] = useState(0);
  useEffect(() => () => running?.abort(), [running]);
  const record = async (): Promise<void> => {
    const control = new AbortController();
    const chunks: BlobPart[] = [];
    const reply = await request("GET", at(path), undefined, { signal: control.signal });
    const reader = reply.body!.getReader();
    setRunning(control);
    for (let total = 0; total < MAX_BYTES;) {
      const { value } = await reader.read().catch(() => ({ value: undefined }));
      if (!value) break;
      chunks.push(value);
      setBytes((total += value.length));
    }
    control.abort();
    setRunning(null);
    download(new Blob(chunks), file);
  };
  return (
    <button class="wide" onClick={() => (running ? running.abort() : attempt("record", record()))}>
      <Icon name={running ? "stop" : "download"} />{" "}
      {running ? `Stop and download (${Math.round(bytes / 1000)} kB)` : label}
    </button>
  );
}
