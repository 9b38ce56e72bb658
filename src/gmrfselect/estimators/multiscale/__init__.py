"""A stencil that is right at every scale. docs/methods.md gives the formulas."""
