// The list of the jobs that the server holds.
import {button, byId, element} from "./dom.js";
import {showFailure} from "./editor.js";
import * as service from "./service.js";
import {openStored} from "./solving.js";

const SHORT_ID_LENGTH = 8;

let latestListing = 0;

// A first press only asks, since neither can be undone.
function removal({id, status}) {
  const verb = service.isLive(status) ? "Cancel" : "Remove";
  return button(verb, ({target}) => {
    if (target.textContent === verb) target.textContent = `Really ${verb.toLowerCase()}`;
    else service.remove(id).then(() => listStored(), showFailure);
  }, {onblur: ({target}) => Object.assign(target, {textContent: verb})});
}

function jobRow(job) {
  const {id, status, created} = job;
  return element("li", {},
    element("code", {title: id}, id.slice(0, SHORT_ID_LENGTH)),
    element("span", {className: `state ${status}`}, status),
    element("time", {dateTime: created}, new Date(created).toLocaleString()),
    button("Open", () => openStored(id), {disabled: status === "cancelled"}), removal(job));
}

// Starts the list again, or with a cursor adds the next page.
export async function listStored(cursor) {
  const listing = ++latestListing;
  const page = await service.list(cursor).catch(showFailure);
  if (!page || listing !== latestListing) return;
  const list = byId("stored-list");
  if (!cursor) list.replaceChildren();
  list.append(...page.jobs.map(jobRow));
  byId("stored-none").hidden = list.children.length > 0;
  Object.assign(byId("stored-more"), {hidden: !page.next, onclick: () => listStored(page.next)});
}

byId("stored-refresh").addEventListener("click", () => listStored());
