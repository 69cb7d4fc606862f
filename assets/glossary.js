// Opens the glossary, from its item in the menu or at the term that a link names.
document.addEventListener("click", (event) => {
  const glossary = document.getElementById("glossary");
  // A click on the backdrop has the dialog as its target.
  if (event.target.matches("#glossary, #close-glossary")) return glossary.close();
  const opener = event.target.closest("a.term, #open-glossary");
  if (!opener) return;
  event.preventDefault(); // the address holds the study, and is no place for a term
  const wanted = opener.hash && glossary.querySelector(opener.hash);
  for (const entry of glossary.querySelectorAll("dl > div")) entry.classList.toggle("wanted", entry === wanted);
  glossary.showModal();
  (wanted || glossary.querySelector("dl > div")).scrollIntoView({ block: "center" });
});
