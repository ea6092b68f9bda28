// The user's files: a .json replaces the job's text, and any other is there for it to name.
import {button, byId, element} from "./dom.js";
import {getText, setText, showFailure} from "./editor.js";
import {readHeader} from "./npy.js";
import {formatBytes} from "./numbers.js";
import * as service from "./service.js";

const HEADER_BYTES = 4096;
const attached = new Map();

// The files for which the daemon can write a job.
const DRAFTED = /\.(stl|pqr|tiff?|png)$/i;

// Where a kind of file goes in a job. Any other holds an array.
const USES = [
  [/\.stl$/i, "a mesh", (file) => `"level_set": {"file": ${file}}`],
  [/\.pqr$/i, "a molecule", (file) => `{"file": ${file}} in "level_set" and "charges"`],
  [/\.(tiff?|png)$/i, "an image", (file) => `"voxels": {"labels": {"file": ${file}}, …}`],
  [/\.(raw|bin)$/i, "raw numbers", (file) => `{"file": ${file}, "dtype": "<f8"}`],
  [/(?:)/, "an array", (file) => `{"file": ${file}}`],
];

function useOf(name) {
  const [, kind, snippet] = USES.find(([pattern]) => pattern.test(name));
  return {kind, snippet: snippet(JSON.stringify(name))};
}

function isNamed(name) {
  return getText().includes(JSON.stringify(name));
}

export function namedFiles() {
  return [...attached.values()].map(({file}) => file).filter(({name}) => isNamed(name));
}

function replaceText(text) {
  setText(text);
  byId("text").dispatchEvent(new Event("input"));
}

// What is typed while the file travels is not overwritten.
async function writeJobFor(file) {
  const before = getText();
  const text = await service.draft(file);
  if (getText() === before) replaceText(text);
}

export function listAttachments() {
  byId("attachments").replaceChildren(...[...attached].map(([name, {file, about}]) => {
    const hint = isNamed(name) ? "" : ` · use it as ${useOf(name).snippet}`;
    const remove = () => {
      attached.delete(name);
      listAttachments();
    };
    const write = button("Write a job", () => writeJobFor(file).catch(showFailure),
      {hidden: isNamed(name) || !DRAFTED.test(name), title: "In place of the text above"});
    return element("li", {}, element("code", {}, name), element("span", {}, about + hint), write,
      button("×", remove, {ariaLabel: `Remove ${name}`}));
  }));
}

// Windows PowerShell writes UTF-16 with a byte-order mark.
async function readText(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return new TextDecoder({0xff: "utf-16le", 0xfe: "utf-16be"}[bytes[0]] || "utf-8").decode(bytes);
}

// An example costs nothing to replace, so a lone file gets its own job at once.
export async function addFiles(files, showsExample) {
  for (const file of files) {
    if (/\.json$/i.test(file.name)) {
      replaceText(await readText(file));
    } else {
      const header = readHeader(await file.slice(0, HEADER_BYTES).arrayBuffer());
      const shape = header ? header.shape.join(" × ") : useOf(file.name).kind;
      attached.set(file.name, {file, about: `${shape}, ${formatBytes(file.size)}`});
    }
  }
  listAttachments();
  const [first, ...others] = files;
  if (showsExample && first && others.length === 0 && DRAFTED.test(first.name)) {
    await writeJobFor(first);
  }
}
