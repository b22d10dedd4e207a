document.getElementById("copy")?.addEventListener("click", async ({ target }) => {
  const link = document.querySelector(".secret");
  getSelection().selectAllChildren(link);
  // Without HTTPS there is no clipboard object.
  const copied = await (navigator.clipboard?.writeText(link.textContent).then(
    () => true,
    () => false,
  ) ?? document.execCommand("copy"));
  target.textContent = copied ? "Copied" : "Now press Ctrl+C";
});
