"""The kinds of component. `protocol` says what a family provides, and `registry` lists them."""
