"""From a system of equations in floats to its solution in many digits."""
