"""Normal and Student t components. A t is a Normal whose rows carry Gamma weights, so the two share all kernels."""
