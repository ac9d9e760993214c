// A scenario's Markdown.

import markdownIt from "markdown-it";
import { type ComponentChild, type JSX, h } from "preact";
import { useMemo } from "preact/hooks";

/** It takes HTML in the text for text, and makes no link that would run a script. */
const parser = markdownIt({ html: false });

type Token = ReturnType<typeof parser.parse>[number];

function leaf(token: Token): ComponentChild {
  switch (token.type) {
    case "inline":
      return elements(token.children ?? []);
    case "fence":
    case "code_block":
      return <pre>{token.content}</pre>;
    case "code_inline":
      return <code>{token.content}</code>;
    case "image":
      return <img src={String(token.attrGet("src"))} alt={token.content} />;
    case "softbreak":
      return " ";
    case "hardbreak":
    case "hr":
      return h(token.tag, null);
    default:
      return token.content;
  }
}

/** The parser gives a flat list, in which an element's content is between its two tokens. */
function elements(tokens: Token[]): ComponentChild[] {
  const open: [Token | null, ComponentChild[]][] = [[null, []]];
  // The paragraphs in a list without blank lines are hidden.
  for (const token of tokens.filter((own) => !own.hidden)) {
    if (token.nesting === 1) {
      open.push([token, []]);
      continue;
    }
    const made = token.nesting === 0 ? leaf(token) : closed(...open.pop()!);
    open.at(-1)![1].push(made);
  }
  return open[0]![1];
}

function closed(opening: Token | null, children: ComponentChild[]): ComponentChild {
  const { tag, attrs } = opening!;
  // Following a link in this tab would hang up on its terminals.
  const target = tag === "a" ? "_blank" : undefined;
  return h(tag, { ...Object.fromEntries(attrs ?? []), target }, children);
}

export function Markdown({ text }: { text: string }): JSX.Element {
  return <div class="markdown">{useMemo(() => elements(parser.parse(text, {})), [text])}</div>;
}
