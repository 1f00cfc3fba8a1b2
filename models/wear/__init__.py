"""Wear and remaining life of one edge, and the fitting of the profile that they come from.

    estimating   factory -> fused -> belief (prior, evidence, blend) -> remaining, change_rule
                         -> simple (the teach-in, and Oraby's equations)
    remembering  edge -> signals -> amplitude
    fitting      fitting -> training -> learning, weighing -> profile, parts

Unless a name ends in a unit, wear is a share of the profile's limit, age is cutting time as a share
of the expected life, and `logs` is ln of speed, feed and depth. A signal that has doubled since the
edge was new has a `rise` of 1, an `over_new` of 2 and a `log_rise` of ln 2. docs/wear.md explains
the method.
"""
