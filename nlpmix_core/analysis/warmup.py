def ensure_compiled(problem, context): pass
