"""One palette, which readers with colour blindness can tell apart."""

BLUE, RED, GREEN, ORANGE, GREY = "#0072b2", "#c4320a", "#007a5a", "#e69f00", "#9aa0a6"
SERIES = (BLUE, RED, GREEN, ORANGE, "#cc79a7", "#56b4e9", "#000000")
VERDICT_COLOURS = {"pass": GREEN, "fail": RED, "incomplete": "#9a6700"}
