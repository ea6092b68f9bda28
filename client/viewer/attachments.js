// The user's files: a .json replaces the job's text, and any other is there for it to name.
import {button, byId, element} from "./dom.js";
import {getText, setText} from "./editor.js";
import {readHeader} from "./npy.js";
import {formatBytes} from "./numbers.js";

const HEADER_BYTES = 4096;
const attached = new Map();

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

export function listAttachments() {
  byId("attachments").replaceChildren(...[...attached].map(([name, {about}]) => {
    const hint = isNamed(name) ? "" : ` · use it as ${useOf(name).snippet}`;
    const remove = () => {
      attached.delete(name);
      listAttachments();
    };
    return element("li", {}, element("code", {}, name), element("span", {}, about + hint),
      button("×", remove, {ariaLabel: `Remove ${name}`}));
  }));
}

// Windows PowerShell writes UTF-16 with a byte-order mark.
async function readText(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return new TextDecoder({0xff: "utf-16le", 0xfe: "utf-16be"}[bytes[0]] || "utf-8").decode(bytes);
}

export async function addFiles(files) {
  for (const file of files) {
    if (/\.json$/i.test(file.name)) {
      setText(await readText(file));
      byId("text").dispatchEvent(new Event("input"));
    } else {
      const header = readHeader(await file.slice(0, HEADER_BYTES).arrayBuffer());
      const shape = header ? header.shape.join(" × ") : useOf(file.name).kind;
      attached.set(file.name, {file, about: `${shape}, ${formatBytes(file.size)}`});
    }
  }
  listAttachments();
}
