// Markdown becomes elements, never HTML, so a sender's text cannot be anything but text.
import { Lexer, type MarkedToken, type Token, type Tokens } from 'marked';
import type { ComponentChildren, JSX } from 'preact';
import { useMemo } from 'preact/hooks';

/** Some texts take the lexer a time that grows with the square of their length. */
const MAX_CHARACTERS = 12_000;

function link(href: string, label: ComponentChildren): ComponentChildren {
  return /^(https?:\/\/|mailto:)/i.test(href) ? <a href={href} title={href} target="_blank" rel="noopener noreferrer">{label}</a> : label;
}

function table({ header, rows }: Tokens.Table): JSX.Element {
  return (
    <table>
      <thead><tr>{header.map((cell) => <th>{all(cell.tokens)}</th>)}</tr></thead>
      <tbody>{rows.map((row) => <tr>{row.map((cell) => <td>{all(cell.tokens)}</td>)}</tr>)}</tbody>
    </table>
  );
}

function one(token: MarkedToken): ComponentChildren {
  switch (token.type) {
    case 'space': return null;
    case 'paragraph': return <p>{all(token.tokens)}</p>;
    case 'heading': return <p class="heading">{all(token.tokens)}</p>;
    case 'blockquote': return <blockquote>{all(token.tokens)}</blockquote>;
    case 'code': return <pre tabIndex={0}><code>{token.text}</code></pre>;
    case 'list': return token.ordered ? <ol start={Number(token.start)}>{all(token.items)}</ol> : <ul>{all(token.items)}</ul>;
    case 'list_item': return <li>{all(token.tokens)}</li>;
    case 'checkbox': return token.checked ? '☑ ' : '☐ ';
    case 'table': return table(token);
    case 'hr': return <hr />;
    case 'br': return <br />;
    case 'strong': return <strong>{all(token.tokens)}</strong>;
    case 'em': return <em>{all(token.tokens)}</em>;
    case 'del': return <del>{all(token.tokens)}</del>;
    case 'codespan': return <code>{token.text}</code>;
    case 'link': return link(token.href, all(token.tokens));
    case 'image': return link(token.href, `[image: ${token.text}]`);
    case 'text': return token.tokens ? all(token.tokens) : token.text;
    case 'escape': return token.text;
    default: return <span class="raw">{token.raw}</span>;
  }
}

function all(tokens: Token[]): ComponentChildren {
  return tokens.map((token) => one(token as MarkedToken));
}

function parse(text: string): ComponentChildren {
  try {
    if (text.length <= MAX_CHARACTERS && !/^(\s*([>*+-]|\d+\.)){16}/m.test(text)) return all(new Lexer({ gfm: true, breaks: true }).lex(text));
  } catch {
    // Shown as it is, below.
  }
  return <p class="raw">{text}</p>;
}

export function Markdown({ text }: { text: string }): JSX.Element {
  return useMemo(() => <div class="markdown">{parse(text)}</div>, [text]);
}
