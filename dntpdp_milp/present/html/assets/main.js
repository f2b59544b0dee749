{
  const data = JSON.parse(document.getElementById("data").textContent);
  const content = data.sheets ? data.sheets.map((sheet) => gapSheet(sheet, data.classes)) : new PlansPage(data).node;
  refill(document.getElementById("report"), content);
}
