"""The three-phase AC optimal power flow: a Pyomo model, solved through cyipopt."""
