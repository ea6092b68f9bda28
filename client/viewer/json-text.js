// Finds places in a job's text. Like the daemon, and unlike JSON.parse, it takes a bare NaN.

// Strings, even unfinished ones, words such as numbers, and single marks. None spans lines.
export function* tokens(text, from = 0) {
  const pattern = /("[^"\\\n]*(?:\\.[^"\\\n]*)*"?)(\s*:)?|([^\s"[\]{}:,]+)|\S/g;
  pattern.lastIndex = from;
  for (let found; (found = pattern.exec(text));) {
    const [whole, string, colon, word] = found;
    let kind = word ? "word" : whole;
    if (string) kind = colon ? "key" : "string";
    yield {kind, start: found.index, end: found.index + (string || whole).length};
  }
}

function parse(text) {
  try {
    return JSON.parse(text);
  } catch (malformed) {
    return undefined;
  }
}

export function valueOf(text, span) {
  return span && parse(text.slice(span.start, span.end));
}

// The spans of the values directly inside the object or list that starts at `from`.
function* members(text, from) {
  let depth = 0;
  let key = null;
  let start = 0;
  for (const token of tokens(text, from)) {
    const opens = token.kind === "{" || token.kind === "[";
    if (token.kind === "}" || token.kind === "]") depth--;
    else if (depth === 1) start = token.start;
    if (opens) depth++;
    if (depth <= 0) return;
    if (depth > 1 || opens || token.kind === ",") continue;
    if (token.kind === "key") key = token;
    else yield {key, start, end: token.end};
  }
}

function child(text, parent, name) {
  const isList = text[parent.start] === "[";
  let index = 0;
  for (const member of members(text, parent.start)) {
    if (isList ? String(index++) === name : valueOf(text, member.key) === name) return member;
  }
  // A list of one may be written as its element.
  return !isList && name === "0" ? parent : null;
}

// The value at a JSON pointer or, with `exact` false, the nearest one around it that exists.
export function locate(text, pointer) {
  let span = {key: null, start: Math.max(0, text.search(/\S/)), end: text.trimEnd().length};
  for (const part of pointer.split("/").slice(1)) {
    const inner = child(text, span, part.replace(/~1/g, "/").replace(/~0/g, "~"));
    if (!inner) return {...span, exact: false};
    span = inner;
  }
  return {...span, exact: true};
}

// The token at a line and column, both counted from 1. At the end of the text, the last one.
function tokenAt(text, line, column) {
  const lines = text.split("\n");
  const before = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  const offset = before + [...lines[line - 1] || ""].slice(0, column - 1).join("").length;
  let last = null;
  for (last of tokens(text)) if (last.end > offset) break;
  return last;
}

// The name or mark at a character of a formula, unless escapes have moved it.
function withinFormula(text, span, character) {
  const formula = text.slice(span.start + 1, span.end - 1);
  if (formula.includes("\\") || character > formula.length) return span;
  const [word] = /^(\w+|.)/u.exec(formula.slice(character - 1));
  return {start: span.start + character, end: span.start + character + word.length};
}

// The part of the text that a problem is about, or null.
export function placeOf(text, {status, pointer, message}) {
  const position = /line (\d+), column (\d+)/.exec(message);
  if (status === 400 && position) return tokenAt(text, Number(position[1]), Number(position[2]));
  if (!pointer) return null;
  const span = locate(text, pointer);
  const character = /(?:character|column|position) ([1-9]\d*)/.exec(message);
  if (span.exact && character && text[span.start] === '"') {
    return withinFormula(text, span, Number(character[1]));
  }
  const isBlock = text.slice(span.start, span.end).includes("\n");
  return {start: (span.key || span).start, end: isBlock || !span.exact ? span.start + 1 : span.end};
}
