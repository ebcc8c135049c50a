// Looks up the sentence that the pipeline computed for each setting of the two controls.
(() => {
  const element = (id) => document.getElementById(id);
  const table = JSON.parse(element("scenarios").textContent);
  const show = () => {
    const ratio = element("ratio").valueAsNumber;
    const difference = element("difference").valueAsNumber;
    element("ratio-shown").textContent = table.ratios[ratio];
    element("difference-shown").textContent = table.differences[difference];
    element("ratio").setAttribute("aria-valuetext", table.ratios[ratio]);
    element("difference").setAttribute("aria-valuetext", table.differences[difference]);
    element("scenario").textContent = table.sentences[ratio * table.differences.length + difference];
  };
  for (const id of ["ratio", "difference"]) element(id).addEventListener("input", show);
  show();
})();
