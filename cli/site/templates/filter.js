const input = document.getElementById("filter");
const results = [...document.querySelectorAll(".result")];

function filter() {
  const words = input.value.toLowerCase().split(/\s+/);
  for (const result of results) {
    result.hidden = !words.every((word) => result.dataset.words.toLowerCase().includes(word));
  }
  for (const lecture of document.querySelectorAll(".lecture")) {
    lecture.hidden = !lecture.querySelector(".result:not([hidden])");
  }
  document.getElementById("shown").value = `${results.filter((result) => !result.hidden).length} of ${results.length} results`;
}

input.addEventListener("input", filter);
// A browser may restore the text after going back.
window.addEventListener("pageshow", filter);
