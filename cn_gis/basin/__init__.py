"""From layers to units: preparing the inputs, and giving each piece of ground its CN."""
