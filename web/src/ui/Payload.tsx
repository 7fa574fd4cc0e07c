import type { ReactNode } from "react";
import { Scroller } from "./controls";

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const jsonTokens = /"(?:[^"\\]|\\.)*"(?:\s*:)?|\{\s*\}|\[\s*\]|[{}[\],]|[^\s{}[\],]+/g;

/** Changes only white space. Parsing and printing would round numbers and drop repeated keys. */
function indent(text: string): ReactNode[] {
  let depth = 0;
  const newLine = (step: number) => {
    depth += step;
    return `\n${"  ".repeat(depth)}`;
  };
  return Array.from(text.matchAll(jsonTokens), ({ 0: token, index }) => {
    if (token === "{" || token === "[") return token + newLine(1);
    if (token === "}" || token === "]") return newLine(-1) + token;
    if (token === ",") return token + newLine(0);
    if (token.endsWith(":")) return `${token} `;
    return (
      <span key={index} className={token.startsWith('"') ? "string" : "literal"}>
        {token}
      </span>
    );
  });
}

const longestIndented = 100_000;

/** The body of a request or reply, which need not be JSON. */
export function Payload({ title, detail, body }: { title: string; detail?: string; body: string }) {
  const plain = body.length > longestIndented || parseJson(body) === undefined;
  return (
    <figure className="payload">
      <figcaption>
        {title} <code>{detail}</code>
      </figcaption>
      <Scroller label={title}>
        <pre>{plain ? body || "(nothing)" : indent(body)}</pre>
      </Scroller>
    </figure>
  );
}
