"""The paper's analysis: every model's modes and evidence, on one scale."""
