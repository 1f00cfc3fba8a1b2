"""Wear and remaining life of one edge, and the fitting of the profile that they come from.

    estimating   factory -> fused -> belief (prior, evidence, blend) -> remaining, change_rule
                         -> simple (the teach-in, and Oraby's equations)
    remembering  edge -> signals -> amplitude
    fitting      fitting -> training -> learning, weighing -> profile, parts

Unless a name ends in a unit, wear is a share of the profile's limit, age is cutting time as a share
of the expected life, a channel's rise is ln(signal / signal when new), and `logs` is ln of speed,
feed and depth. docs/wear.md explains the method.
"""
