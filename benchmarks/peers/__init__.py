"""The same sweep by bisection over other power flow programs."""
