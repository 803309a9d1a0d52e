"""One problem: assembled into a matrix, presolved, scaled and judged."""
