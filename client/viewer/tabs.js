// The panel beside the job shows one of its tabs at a time.
import {byId} from "./dom.js";

export function showTab(name) {
  for (const tab of byId("tabs").children) {
    tab.setAttribute("aria-pressed", tab.value === name);
    byId(tab.value).hidden = tab.value !== name;
  }
}

// On a narrow screen the panel lies below the job, out of sight.
export function revealTab(name) {
  showTab(name);
  byId("tabs").parentElement.scrollIntoView({block: "nearest", behavior: "smooth"});
}
