// Refuses an oversized drop before the browser reads it into memory. The server checks again.
for (const kind of ["drop", "change"]) {
  document.addEventListener(kind, (event) => {
    const zone = event.target.closest?.("[data-most-bytes]");
    const files = event.dataTransfer?.files ?? event.target.files;
    if (!zone || !files) return;
    const bytes = Array.from(files).reduce((sum, file) => sum + file.size, 0);
    const most = Number(zone.dataset.mostBytes);
    if (bytes <= most) return;
    event.preventDefault();
    event.stopPropagation();
    if (kind === "change") event.target.value = "";
    const children = `These files hold ${(bytes / 2 ** 20).toFixed(1)} MB, ` +
      `and the limit is ${most / 2 ** 20} MB at a time.`;
    window.dash_clientside.set_props(zone.dataset.problem, { children });
  }, true);
}
