// Dash applies a slider's number box only when it loses the focus. Other boxes apply on Enter.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches(".dash-range-slider-input")) {
    event.target.blur();
    event.target.focus();
  }
});
