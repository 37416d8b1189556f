for (const list of document.querySelectorAll(".claims")) {
  const buttons = list.querySelectorAll("button[data-verdict]");
  for (const button of buttons) {
    button.addEventListener("click", () => {
      const wanted = button.dataset.verdict;
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      for (const claim of list.querySelectorAll(":scope > .claim")) claim.hidden = wanted !== "all" && !claim.classList.contains(wanted);
    });
  }
}

for (const atlas of document.querySelectorAll(".atlas")) {
  atlas.addEventListener("click", (event) => {
    const shape = event.target.closest('[id^="region-"]');
    const label = shape ? shape.id.split("-")[1] : event.target.closest("button")?.dataset.region;
    if (!label) return;
    for (const part of atlas.querySelectorAll('[id^="region-"]')) part.classList.toggle("chosen", part.id.split("-")[1] === label);
    for (const button of atlas.querySelectorAll("button")) button.setAttribute("aria-pressed", button.dataset.region === label);
    for (const portrait of atlas.querySelectorAll(".portrait")) {
      portrait.hidden = portrait.dataset.region !== label;
      if (!portrait.hidden) portrait.scrollIntoView({ block: "nearest" });
    }
  });
}
